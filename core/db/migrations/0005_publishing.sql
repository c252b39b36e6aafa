ALTER TABLE "versions" ADD COLUMN "view_rules" json;--> statement-breakpoint
CREATE INDEX "operations_published" ON "operations" USING gin (jsonb_path_query_array(plan::jsonb, '$.items[*].object')) WHERE "operations"."kind" = 'publication';--> statement-breakpoint
ALTER TABLE "reviewer_links" ADD COLUMN "created_by" text;--> statement-breakpoint
UPDATE reviewer_links SET created_by = (SELECT actor_id FROM events
  WHERE subject_type = 'object' AND subject_id = object_id AND type = 'SHARING'
    AND CASE WHEN external THEN false ELSE details #>> '{link,id}' = reviewer_links.id END
  ORDER BY position LIMIT 1);--> statement-breakpoint
-- A link goes if its maker is unknown or no longer manages its object, or if it shows a withdrawn snapshot.
DELETE FROM reviewer_links link WHERE NOT EXISTS (
  SELECT FROM users maker, objects
  WHERE maker.id = link.created_by AND objects.id = link.object_id AND maker.max_role >= 'MANAGER' AND (
    maker.max_role = 'ADMINISTRATOR'
    OR EXISTS (SELECT FROM grants WHERE object_id = objects.id AND user_id = maker.id AND role >= 'MANAGER')
    OR EXISTS (
      SELECT FROM (
        SELECT group_id FROM memberships WHERE user_id = maker.id AND role >= 'MANAGER'
        UNION ALL SELECT groups.id FROM unit_members JOIN groups USING (unit_id) WHERE user_id = maker.id AND admin) managed
      WHERE managed.group_id = objects.group_id
        OR managed.group_id IN (SELECT group_id FROM grants WHERE object_id = objects.id AND role >= 'MANAGER')))
) OR (SELECT bool_and(withdrawn_at IS NOT NULL) FROM snapshots
  WHERE object_id = link.object_id AND version = link.version AND audience IS NOT NULL);--> statement-breakpoint
ALTER TABLE "reviewer_links" ALTER COLUMN "created_by" SET NOT NULL;--> statement-breakpoint
ALTER TABLE "reviewer_links" ADD CONSTRAINT "reviewer_links_created_by_users_id_fk" FOREIGN KEY ("created_by") REFERENCES "public"."users"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "reviewer_links_maker" ON "reviewer_links" USING btree ("created_by");--> statement-breakpoint
CREATE TRIGGER registry_changed AFTER INSERT ON revocations FOR EACH ROW EXECUTE FUNCTION note_registry_change();
