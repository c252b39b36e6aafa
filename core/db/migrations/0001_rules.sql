CREATE FUNCTION notify_operation_changed() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  PERFORM pg_notify('operation_changed', NEW.id);
  RETURN NULL;
END $$;
--> statement-breakpoint
CREATE TRIGGER operation_changed AFTER UPDATE ON operations FOR EACH ROW EXECUTE FUNCTION notify_operation_changed();
--> statement-breakpoint
CREATE FUNCTION refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  RAISE EXCEPTION '% is append-only', TG_TABLE_NAME;
END $$;
--> statement-breakpoint
CREATE TRIGGER append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events EXECUTE FUNCTION refuse_change();
--> statement-breakpoint
INSERT INTO organisations (id, name) VALUES ('default', 'default');
--> statement-breakpoint
INSERT INTO units (id, organisation_id, name) VALUES ('default', 'default', 'default');
--> statement-breakpoint
INSERT INTO groups (id, name, description) VALUES ('USERS', 'USERS', 'All users');
--> statement-breakpoint
INSERT INTO environments (name, settings) VALUES ('local', '{"handler":"local","properties":[],"parallel":4,"limits":{}}');
--> statement-breakpoint
INSERT INTO groups (id, name, unit_id, personal) VALUES ('~OAI-PMH', '~OAI-PMH', 'default', true);
--> statement-breakpoint
INSERT INTO users (id, name, full_name, max_role, personal_group_id)
  VALUES ('OAI-PMH', 'OAI-PMH', 'Share an object with this user to have its metadata harvested', 'NO_ACCESS', '~OAI-PMH');
--> statement-breakpoint
INSERT INTO registry_state (installation) VALUES (gen_random_uuid());
--> statement-breakpoint
CREATE FUNCTION note_registry_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
  IF OLD::text IS DISTINCT FROM NEW::text THEN
    INSERT INTO registry_changes DEFAULT VALUES;
    PERFORM pg_notify('registry_changed', '');
  END IF;
  RETURN NULL;
END $$;
--> statement-breakpoint
DO $$
DECLARE
  name text;
BEGIN
  FOREACH name IN ARRAY ARRAY['organisations', 'groups', 'users', 'memberships', 'unit_members', 'identities', 'passwords',
    'content_schemas', 'studies', 'investigations', 'properties', 'environments', 'task_rules', 'allowed_hosts',
    'open_rules', 'tombstones'] LOOP
    EXECUTE format('CREATE TRIGGER registry_changed AFTER INSERT OR UPDATE OR DELETE ON %I
      FOR EACH ROW EXECUTE FUNCTION note_registry_change()', name);
  END LOOP;
END $$;
--> statement-breakpoint
CREATE TRIGGER registry_changed AFTER INSERT OR DELETE ON units FOR EACH ROW EXECUTE FUNCTION note_registry_change();
--> statement-breakpoint
CREATE TRIGGER registry_changed_by_update AFTER UPDATE ON units
  FOR EACH ROW WHEN (to_jsonb(OLD) - 'used' <> to_jsonb(NEW) - 'used') EXECUTE FUNCTION note_registry_change();
--> statement-breakpoint
CREATE TRIGGER registry_changed AFTER UPDATE OF revoked_at ON tokens FOR EACH ROW EXECUTE FUNCTION note_registry_change();
--> statement-breakpoint
CREATE TRIGGER registry_changed AFTER UPDATE OF removed_at ON subscriptions FOR EACH ROW EXECUTE FUNCTION note_registry_change();
