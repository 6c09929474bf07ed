if (!crossOriginIsolated) throw new Error('This project must be cross-origin isolated.')
