CREATE TABLE "sign_in_links" (
	"user_id" text PRIMARY KEY NOT NULL,
	"secret_hash" text NOT NULL,
	"made_with" text NOT NULL,
	"expires_at" timestamp with time zone NOT NULL,
	CONSTRAINT "sign_in_links_secret_hash" UNIQUE("secret_hash")
);
--> statement-breakpoint
ALTER TABLE "sign_in_links" ADD CONSTRAINT "sign_in_links_user_id_users_id_fk" FOREIGN KEY ("user_id") REFERENCES "public"."users"("id") ON DELETE no action ON UPDATE no action;--> statement-breakpoint
ALTER TABLE "sign_in_links" ADD CONSTRAINT "sign_in_links_made_with_tokens_id_fk" FOREIGN KEY ("made_with") REFERENCES "public"."tokens"("id") ON DELETE cascade ON UPDATE no action;--> statement-breakpoint
CREATE INDEX "objects_unit" ON "objects" USING btree ("unit_id","position");--> statement-breakpoint
CREATE INDEX "operations_failed" ON "operations" USING btree ("position") WHERE "operations"."state" = 'FAILED';--> statement-breakpoint
CREATE INDEX "snapshots_published" ON "snapshots" USING btree ("published_at");--> statement-breakpoint
CREATE INDEX "annotations_members" ON "annotations" USING btree ("object_id") WHERE "annotations"."kind" = 'members';