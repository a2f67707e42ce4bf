using VBackup.Core.Contracts;
using VBackup.Core.Tools;
using VBackup.Modules.Encryption;
using VBackup.Modules.Tar;

namespace VBackup.Modules.Archives;

/// <summary>Compresses in this process, and hands the result to a cipher if there is one.</summary>
internal sealed class ZstdFormat(ICipher? cipher, int level = ZstdStreams.DefaultLevel) : IArchiveFormat
{
    private const int BufferSize = 1024 * 1024;

    public string Extension => ".tar.zst" + cipher?.Extension;

    public bool IsEncrypted => cipher is not null;

    public bool CanVerify => cipher?.CanDecrypt ?? true;

    public Outline Describe(string file) => cipher?.Describe() is { } encryption
        ? new Outline([$"zstd -{level} (built in) | {encryption} > {file}"], [encryption])
        : new Outline([$"zstd -{level} (built in) > {file}"], []);

    public async Task<string?> WriteAsync(string file, Pump writeTar, StepContext step, CancellationToken cancel)
    {
        await using var written = new HashedFile(file);
        if (cipher is null)
        {
            await CompressAsync(written, cancel);
        }
        else
        {
            Pump store = (encrypted, token) => encrypted.CopyToAsync(written, BufferSize, token);
            await cipher.EncryptAsync(CompressAsync, store, step, cancel);
        }

        return written.Sha256;

        async Task CompressAsync(Stream output, CancellationToken token)
        {
            await using var zstd = ZstdStreams.Compressing(output, level);
            await writeTar(zstd, token);
        }
    }

    public async Task ReadAsync(string file, Pump readTar, StepContext step, CancellationToken cancel)
    {
        if (cipher is not null)
        {
            await cipher.DecryptAsync(file, DecompressAsync, step, cancel);
            return;
        }

        await using var input = File.OpenRead(file);
        await DecompressAsync(input, cancel);

        async Task DecompressAsync(Stream compressed, CancellationToken token)
        {
            try
            {
                await using var zstd = ZstdStreams.Decompressing(compressed);
                await readTar(zstd, token);
            }
            catch (Exception error) when (ZstdStreams.IsDamage(error))
            {
                throw new InvalidDataException($"zstd cannot unpack it: {error.Message}", error);
            }
        }
    }
}
