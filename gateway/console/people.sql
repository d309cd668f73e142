-- name: address_of_message
SELECT address FROM messages WHERE id = :id

-- name: address_of_outgoing
SELECT address FROM outgoing WHERE id = :id

-- name: address_of_ad
SELECT owner FROM ads WHERE id = :id

-- name: address_of_search
SELECT owner FROM searches WHERE id = :id

-- name: address_of_block
SELECT address FROM blocks WHERE id = :id

-- name: person
SELECT p.stopped, p.blocked, p.dealer, p.asked_for_help_at, p.carrier, b.reason, b.operator, b.blocked_at
FROM people p LEFT JOIN blocks b USING (address) WHERE p.address = :address

-- name: ads
SELECT * FROM ads WHERE owner = :address ORDER BY state NOT IN ('live', 'held'), id + 0 DESC LIMIT :most

-- name: searches
SELECT * FROM searches WHERE owner = :address AND state <> 'answered' ORDER BY id + 0 DESC

-- name: can_be_answered
-- Someone who never wrote has no carrier.
SELECT carrier <> '' AND NOT blocked FROM people WHERE address = :address

-- name: close_request
UPDATE people SET asked_for_help_at = NULL WHERE address = :address

-- name: set_dealer
INSERT INTO people (address, carrier, window_start, dealer) VALUES (:address, '', :now, :dealer)
ON CONFLICT (address) DO UPDATE SET dealer = :dealer

-- name: asking
-- The longest waiting first, each with their latest texts.
SELECT p.address, p.asked_for_help_at, latest.id, latest.texts
FROM (
    SELECT address, asked_for_help_at FROM people WHERE asked_for_help_at IS NOT NULL AND NOT blocked
    ORDER BY asked_for_help_at LIMIT :most
) AS p, LATERAL (
    SELECT max(id) AS id, array_agg(text ORDER BY id) AS texts
    FROM (SELECT id, text FROM messages WHERE address = p.address ORDER BY id + 0 DESC LIMIT 3) AS own
) AS latest
WHERE latest.id IS NOT NULL ORDER BY p.asked_for_help_at

-- name: blocks
SELECT * FROM blocks WHERE id < :before ORDER BY id DESC LIMIT :most
