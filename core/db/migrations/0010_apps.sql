CREATE TABLE "retired_apps" (
	"object_id" text PRIMARY KEY NOT NULL,
	"reason" text,
	"retired_at" timestamp with time zone DEFAULT now() NOT NULL
);
--> statement-breakpoint
ALTER TABLE "apps" ADD COLUMN "help" text;--> statement-breakpoint
ALTER TABLE "apps" ADD COLUMN "parameters" json;--> statement-breakpoint
ALTER TABLE "nodes" ADD COLUMN "enforces" json;--> statement-breakpoint
CREATE TRIGGER registry_changed AFTER INSERT OR UPDATE OR DELETE ON retired_apps FOR EACH ROW EXECUTE FUNCTION note_registry_change();
