-- name: with_replies
SELECT id, address, text, received_at, (
    SELECT text FROM (SELECT text, message_id FROM outgoing WHERE address = m.address ORDER BY id + 0 DESC LIMIT 200) AS own
    WHERE message_id = m.id LIMIT 1
) AS reply
FROM messages m WHERE id = ANY (:ids::bigint[]) ORDER BY id DESC
