-- name: store
-- A message with no id of the carrier's has a `connection`, and is a redelivery if the same text just came.
WITH stored AS (
    INSERT INTO messages (carrier, external_id, address, text, received_at)
    SELECT carrier, external_id, address, text, :now
    FROM jsonb_to_recordset(:messages) AS new (carrier text, external_id text, address text, text text, connection text)
    WHERE connection IS NULL OR NOT EXISTS (
        SELECT FROM (
            SELECT carrier, external_id, text, received_at FROM messages m
            WHERE m.address = new.address ORDER BY m.id + 0 DESC LIMIT 10
        ) AS old
        WHERE old.carrier = new.carrier AND old.text = new.text AND old.received_at > :now::timestamptz - CASE
            WHEN starts_with(old.external_id, new.connection) THEN :same_connection::interval
            ELSE :other_connection::interval END
    )
    ON CONFLICT (carrier, external_id) DO NOTHING
    RETURNING id, address
)
INSERT INTO inbox (id, address) SELECT id, address FROM stored

-- name: store_receipts
INSERT INTO receipts (carrier, provider_id, delivered, error, received_at)
SELECT carrier, provider_id, delivered, error, :now
FROM jsonb_to_recordset(:receipts) AS new (carrier text, provider_id text, delivered boolean, error text)

-- name: backlog
SELECT count(*) FROM (SELECT FROM inbox WHERE id > 0 ORDER BY id LIMIT :most) AS waiting

-- name: retry
WITH revived AS (UPDATE messages SET outcome = NULL WHERE id = :id AND outcome = 'parked' RETURNING id, address)
INSERT INTO inbox (id, address) SELECT id, address FROM revived RETURNING id
