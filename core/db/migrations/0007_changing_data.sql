CREATE TABLE "erasures" (
	"id" text PRIMARY KEY NOT NULL,
	"object_id" text NOT NULL,
	"reason" text NOT NULL,
	"files" bigint NOT NULL,
	"snapshots" json NOT NULL,
	"erased_at" timestamp with time zone DEFAULT now() NOT NULL,
	"log_number" integer,
	"version" integer,
	"inventory_digest" text,
	"repetition" json
);
--> statement-breakpoint
ALTER TABLE "entries" ADD COLUMN "moved_from" text COLLATE "C";--> statement-breakpoint
ALTER TABLE "versions" ADD COLUMN "message" text;--> statement-breakpoint
CREATE INDEX "erasures_object" ON "erasures" USING btree ("object_id");--> statement-breakpoint
CREATE TRIGGER registry_changed AFTER INSERT OR UPDATE OR DELETE ON erasures FOR EACH ROW EXECUTE FUNCTION note_registry_change();
