#!/usr/bin/env bash
# Make a private certificate authority, a key and certificate for each role (scheduler, worker, client), and
# a dask.yaml that names them.
#
#     cluster/certificates.sh FOLDER [DAYS]
#
# Dask checks that a peer's certificate comes from this authority, not its host name, so one certificate
# serves every worker. Whoever holds one of the keys can run any code on the cluster.
set -euo pipefail

folder=${1:?usage: certificates.sh FOLDER [DAYS]}
days=${2:-365}
if [[ -e $folder/ca.pem ]]; then
    echo "$folder already holds certificates. Give a new folder." >&2
    exit 1
fi
if [[ ! $days =~ ^[1-9][0-9]*$ ]]; then
    echo "DAYS must be a positive whole number, not $days." >&2
    exit 1
fi

umask 077
mkdir -p -- "$folder"
cd -- "$folder"
scratch=$(mktemp -d)
trap 'status=$?; ((status == 0)) || cat "$scratch/log" >&2; rm -rf "$scratch"' EXIT

cat >"$scratch/openssl.cnf" <<'END'
[req]
distinguished_name = name
[name]
[authority]
basicConstraints = critical, CA:TRUE
keyUsage = critical, keyCertSign
subjectKeyIdentifier = hash
[member]
basicConstraints = critical, CA:FALSE
keyUsage = critical, digitalSignature
extendedKeyUsage = serverAuth, clientAuth
subjectKeyIdentifier = hash
authorityKeyIdentifier = keyid
END

ssl() { openssl "$@" 2>>"$scratch/log"; }

# The authority's key is thrown away at the end, so nobody can ever sign another certificate with it.
ssl ecparam -name prime256v1 -genkey -noout -out "$scratch/ca.key"
ssl req -new -x509 -sha256 -config "$scratch/openssl.cnf" -extensions authority -days "$days" \
    -key "$scratch/ca.key" -subj "/CN=packing-dist authority" -out ca.pem

# In YAML's single quotes only the quote itself needs escaping.
here=$(pwd | sed "s/'/''/g")
cat >dask.yaml <<END
distributed:
  comm:
    require-encryption: true
    default-scheme: tls
    tls:
      ca-file: '$here/ca.pem'
END

for role in scheduler worker client; do
    ssl ecparam -name prime256v1 -genkey -noout -out "$role.key"
    ssl req -new -config "$scratch/openssl.cnf" -key "$role.key" -subj "/CN=packing-dist $role" \
        -out "$scratch/request"
    ssl x509 -req -sha256 -in "$scratch/request" -CA ca.pem -CAkey "$scratch/ca.key" -days "$days" \
        -set_serial "0x$(ssl rand -hex 16)" -extfile "$scratch/openssl.cnf" -extensions member -out "$role.pem"
    cat >>dask.yaml <<END
      $role:
        cert: '$here/$role.pem'
        key: '$here/$role.key'
END
done

echo "Certificates for $days days are in $PWD. To use them:"
printf 'export DASK_CONFIG=%q\n' "$PWD/dask.yaml"
