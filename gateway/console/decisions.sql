-- name: record
-- Keeps the ad as it stands, and settles its open reports.
WITH recorded AS (
    INSERT INTO decisions (decided_at, ad_id, operator, action, reason, state_before, review_reason_before,
                           expires_at_before, overrides_before, price_doubted_before)
    SELECT :now, id, :operator, :action, :reason, state, review_reason, expires_at, overrides, price_doubted
    FROM ads WHERE id = :ad_id RETURNING id
)
UPDATE reports SET settled = true, decision_id = (SELECT id FROM recorded) WHERE ad_id = :ad_id AND settled IS NOT TRUE

-- name: has_open_reports
SELECT EXISTS (SELECT FROM reports WHERE ad_id = :ad_id AND settled IS NOT TRUE)

-- name: ad_of
SELECT ad_id FROM decisions WHERE id = :id

-- name: latest
SELECT * FROM decisions WHERE ad_id = :ad_id AND NOT undone ORDER BY id + 0 DESC LIMIT 1

-- name: mark_undone
WITH reopened AS (UPDATE reports SET settled = false, decision_id = NULL WHERE ad_id = :ad_id AND decision_id = :id)
UPDATE decisions SET undone = true WHERE id = :id

-- name: put_back
-- The ad gets back the time that it had left, and the sweep offers it to waiting searches again.
WITH decision AS (
    SELECT * FROM decisions WHERE id = :id
), queued AS (
    INSERT INTO unswept (ad_id) SELECT ad_id FROM decision WHERE state_before = 'live'
)
UPDATE ads SET (state, review_reason, expires_at) = (
    SELECT state_before, review_reason_before, expires_at_before + (:now - decided_at) FROM decision
) WHERE id = (SELECT ad_id FROM decision)

-- name: removable_ads
SELECT id FROM (SELECT id, state FROM ads WHERE owner = :owner OFFSET 0) AS own WHERE state IN ('live', 'held')

-- name: blockings
SELECT made.* FROM (SELECT id FROM ads WHERE owner = :owner OFFSET 0) AS own, LATERAL (
    SELECT * FROM decisions WHERE ad_id = own.id AND action = 'block' AND NOT undone OFFSET 0
) AS made

-- name: note_block
INSERT INTO blocks (address, blocked_at, operator, reason) VALUES (:address, :now, :operator, :reason)
ON CONFLICT (address) DO UPDATE SET blocked_at = :now, operator = :operator, reason = :reason

-- name: forget_block
DELETE FROM blocks WHERE address = :address
