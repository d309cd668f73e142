-- name: start
-- Rows added from here on are read with this version, so only those up to the present ids need reading again.
INSERT INTO rereading (version, ad_id, search_id)
SELECT $1, (SELECT coalesce(max(id), 0) FROM ads), (SELECT coalesce(max(id), 0) FROM searches)
ON CONFLICT (only_row) DO UPDATE SET version = $1, ad_id = excluded.ad_id, search_id = excluded.search_id
WHERE rereading.version <> $1

-- name: progress
SELECT ad_id, search_id FROM rereading WHERE version = $1 AND ad_id + search_id > 0 FOR UPDATE SKIP LOCKED

-- name: advance
UPDATE rereading SET ad_id = $1, search_id = $2

-- name: ads
SELECT id, owner, sandbox, texts, said, facts, keys, marks, fingerprint FROM ads
WHERE id <= $1 ORDER BY id DESC LIMIT $2 FOR NO KEY UPDATE

-- name: searches
SELECT id, owner, sandbox, texts, fingerprint, state FROM searches WHERE id <= $1 ORDER BY id DESC LIMIT $2 FOR UPDATE
