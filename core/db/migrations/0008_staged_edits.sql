CREATE TABLE "staged_edits" (
	"operation_id" text COLLATE "C" NOT NULL,
	"is_pattern" boolean NOT NULL,
	"key" text COLLATE "C" NOT NULL,
	"path" text COLLATE "C" NOT NULL,
	"target" text COLLATE "C",
	"media_type" text,
	CONSTRAINT "staged_edits_operation_id_is_pattern_key_pk" PRIMARY KEY("operation_id","is_pattern","key")
);
--> statement-breakpoint
ALTER TABLE "versions" ADD COLUMN "reverted_to" integer;--> statement-breakpoint
ALTER TABLE "staged_entries" ADD COLUMN "moved_from" text COLLATE "C";--> statement-breakpoint
CREATE INDEX "entries_moved" ON "entries" USING btree ("object_id",hashtextextended("moved_from", 0)) WHERE "entries"."moved_from" is not null;