-- name: parked
SELECT * FROM messages WHERE outcome = 'parked' ORDER BY id + 0 DESC LIMIT :most

-- name: parked_ids
SELECT id FROM messages WHERE outcome = 'parked' AND id + 0 <= :newest ORDER BY id + 0 LIMIT :most

-- name: dismiss_messages
UPDATE messages SET outcome = 'dismissed' WHERE id = ANY (:ids::bigint[]) AND outcome || '' = 'parked' RETURNING id

-- name: failed
SELECT * FROM outgoing WHERE state IN ('failed', 'undelivered') AND NOT dismissed AND id + 0 < :before
ORDER BY id + 0 DESC LIMIT :most

-- name: failed_ids
SELECT id FROM outgoing WHERE state IN ('failed', 'undelivered') AND NOT dismissed AND id + 0 <= :newest
ORDER BY id + 0 LIMIT :most

-- name: set_dismissed
UPDATE outgoing SET dismissed = :dismissed
WHERE id = ANY (:ids::bigint[]) AND state || '' IN ('failed', 'undelivered') RETURNING id
