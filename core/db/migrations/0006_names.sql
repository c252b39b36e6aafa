ALTER TABLE "operations" RENAME COLUMN "findings" TO "checkpoint";--> statement-breakpoint
ALTER TABLE "operations" RENAME COLUMN "irrevocable" TO "result_stored";--> statement-breakpoint
-- An ingest's plan gains its case, which shows in the one field that only this case has. The text is spliced, since jsonb
-- would reorder the metadata. It also refuses some escapes, so the field is looked for in a copy without them.
ALTER TABLE "operations"
  ALTER COLUMN "waiting_for" TYPE jsonb
    USING CASE WHEN waiting_for IS NOT NULL THEN jsonb_build_object('code', 'worded', 'text', waiting_for) END,
  ALTER COLUMN "plan" TYPE json USING CASE WHEN kind <> 'ingest' THEN plan ELSE ('{"change":"' ||
    CASE jsonb_path_query_first(
      regexp_replace(plan::text, '\\u(0000|d[89a-f][0-9a-f]{2})', '\\u0020', 'gi')::jsonb,
      '$.keyvalue().key ? (@ like_regex "^(drop|definition|provenance|app|imported)$")') #>> '{}'
    WHEN 'drop' THEN 'drop' WHEN 'definition' THEN 'view' WHEN 'provenance' THEN 'output' WHEN 'app' THEN 'app'
    WHEN 'imported' THEN 'import' ELSE 'deposit' END || '",' || substr(plan::text, 2))::json END;--> statement-breakpoint
ALTER TABLE "receipts" RENAME TO "staged_entries";--> statement-breakpoint
ALTER TABLE "staged_entries" RENAME COLUMN "parcel" TO "blob";--> statement-breakpoint
ALTER TABLE "staged_entries" RENAME CONSTRAINT "receipts_operation_id_position_pk" TO "staged_entries_operation_id_position_pk";--> statement-breakpoint
ALTER INDEX "receipts_key" RENAME TO "staged_entries_key";--> statement-breakpoint
ALTER SEQUENCE "receipts_position_seq" RENAME TO "staged_entries_position_seq";--> statement-breakpoint
UPDATE staged_entries SET segments = replace(segments::text, '"parcel":', '"blob":')::jsonb WHERE segments IS NOT NULL;--> statement-breakpoint
UPDATE uploads SET segments = replace(segments::text, '"parcel":', '"blob":')::jsonb;
