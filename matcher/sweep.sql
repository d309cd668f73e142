-- name: mark_batch
SELECT pg_advisory_xact_lock_shared(1684106348, 1)

-- name: open_batches
-- The lock is only a mark. Asking for it exclusively would hold up every worker until the slowest had committed.
SELECT virtualtransaction FROM pg_locks
WHERE locktype = 'advisory' AND classid = 1684106348 AND objid = 1 AND objsubid = 2
  AND database = (SELECT oid FROM pg_database WHERE datname = current_database())

-- name: unswept
SELECT id FROM unswept ORDER BY id LIMIT :most

-- name: take
DELETE FROM unswept WHERE id = ANY (ARRAY(
    SELECT id FROM unswept WHERE id = ANY (:ids::bigint[]) FOR UPDATE SKIP LOCKED
)) RETURNING ad_id

-- name: add
INSERT INTO unswept (ad_id) SELECT unnest(:ad_ids::bigint[])
