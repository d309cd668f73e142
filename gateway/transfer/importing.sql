-- name: take_turns
-- Two imports could otherwise wait for each other's sellers.
SELECT pg_advisory_xact_lock(1684106348, 3)

-- name: keep_quiet
-- Reads the whole of `unswept`, which the sweep keeps short.
WITH unqueued AS (DELETE FROM unswept WHERE ad_id = :id)
UPDATE ads SET reminded = true WHERE id = :id

-- name: end_missing
-- The ad forgets its row, so that a later list that has the row again brings it back.
UPDATE ads SET state = 'deleted', expires_at = :now, fingerprint = 0, row_key = NULL, priceless_key = NULL
WHERE id = ANY (:ids::bigint[]) AND state || '' IN ('live', 'held') RETURNING id
