-- Several installations may share a database. Days are counted from 1970, and a month is year * 12 + month - 1.
CREATE TABLE tarifa_installations (
    id smallint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    prefix text NOT NULL UNIQUE,
    log text NOT NULL, -- tells its Kafka topics from any others of the same name
    format integer NOT NULL
);

CREATE TABLE tarifa_journals (
    name bigint NOT NULL,
    previous bigint NOT NULL,
    month integer NOT NULL,
    written integer NOT NULL,
    installation smallint NOT NULL,
    account text COLLATE "C" NOT NULL,
    content bytea NOT NULL,
    PRIMARY KEY (installation, account, month, name)
) WITH (toast_tuple_target = 4080);

CREATE TABLE tarifa_invoices (LIKE tarifa_journals INCLUDING ALL);

-- A segment is compressed already.
ALTER TABLE tarifa_journals ALTER content SET STORAGE EXTERNAL;

CREATE TABLE tarifa_reviews (
    month integer NOT NULL,
    due integer NOT NULL,
    hash integer NOT NULL, -- of the account, by which any count of partitions can share the work
    installation smallint NOT NULL,
    account text COLLATE "C" NOT NULL,
    PRIMARY KEY (installation, account, month)
);
CREATE INDEX ON tarifa_reviews (installation, due);

CREATE TABLE tarifa_catalogs (
    installation smallint NOT NULL,
    version text NOT NULL,
    last_day integer NOT NULL,
    content bytea NOT NULL,
    PRIMARY KEY (installation, version)
);
