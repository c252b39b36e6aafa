ALTER TABLE "search_progress" ADD COLUMN "names_checksum" bigint DEFAULT 0 NOT NULL;
--> statement-breakpoint
DELETE FROM search_passages WHERE kind = 'file-name';
--> statement-breakpoint
UPDATE search_progress SET version = 0, pass = NULL, changes = changes + 1;
