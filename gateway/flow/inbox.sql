-- name: store
-- A message with no id of the carrier's has a `connection`, and is a redelivery if the same text just came.
WITH stored AS (
    INSERT INTO messages (carrier, external_id, address, text, received_at)
    SELECT carrier, external_id, address, text, $6
    FROM unnest($1::text[], $2::text[], $3::text[], $4::text[], $5::text[])
         AS new (carrier, external_id, address, text, connection)
    WHERE connection IS NULL OR NOT EXISTS (
        SELECT FROM (SELECT * FROM messages m WHERE m.address = new.address ORDER BY m.address DESC, id DESC LIMIT 10) old
        WHERE old.carrier = new.carrier AND old.text = new.text AND old.received_at > $6::timestamptz - CASE
            WHEN starts_with(old.external_id, new.connection) THEN interval '10 seconds' ELSE interval '10 minutes' END
    )
    ON CONFLICT (carrier, external_id) DO NOTHING
    RETURNING id, address
)
INSERT INTO inbox SELECT * FROM stored

-- name: store_receipts
INSERT INTO receipts (carrier, provider_id, delivered, error, received_at)
SELECT *, $5 FROM unnest($1::text[], $2::text[], $3::boolean[], $4::text[])

-- name: backlog
SELECT count(*) FROM (SELECT FROM inbox ORDER BY id LIMIT $1) AS waiting

-- name: retry
WITH revived AS (UPDATE messages SET outcome = NULL WHERE id = $1 AND outcome = 'parked' RETURNING id, address)
INSERT INTO inbox SELECT * FROM revived RETURNING id
