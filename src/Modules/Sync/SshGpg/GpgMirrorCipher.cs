using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;
using VBackup.Modules.Encryption;

namespace VBackup.Modules.Sync.SshGpg;

/// <summary>Encrypts by passphrase, from stream to stream.</summary>
internal sealed class GpgMirrorCipher(Secret passphrase, StepContext step) : IMirrorCipher
{
    private const int Failed = 2;

    private readonly string[] _key = [Gpg.NewHome(step), .. Gpg.Passphrase(passphrase, step)];

    public static ToolCall Encryption { get; } = Gpg.Call([.. Gpg.Encrypting, .. Gpg.ByPassphrase]);

    public string Extension => ".gpg";

    private ToolCall Decryption => Gpg.Call([.. _key, "--no-autostart", "--status-fd=2", "--decrypt"]) with
    {
        Reword = line => line.StartsWith("[GNUPG:]", StringComparison.Ordinal) ? null : line,
    };

    public Task EncryptAsync(Pump writePlain, Pump readEncrypted, CancellationToken cancel) =>
        step.Tools.RunAsync(
            Encryption with
            {
                Arguments = [.. _key, .. Encryption.Arguments],
                Input = writePlain,
                Output = readEncrypted,
            },
            cancel);

    public async Task DecryptAsync(Pump writeEncrypted, Pump readPlain, CancellationToken cancel)
    {
        var wasEncrypted = false;
        var call = Decryption with
        {
            Input = writeEncrypted,
            Output = readPlain,
            OnMessage = line => wasEncrypted |= Says(line, "DECRYPTION_OKAY"),
        };
        try
        {
            await step.Tools.RunAsync(call, cancel);
        }
        catch (ToolException error) when (error.IsFrom(call))
        {
            throw new InvalidDataException(
                error.Result.Mentions("Bad session key") ? "the encryption_key is wrong" : error.Message, error);
        }

        // gpg also unpacks a file that anyone could have written, without any key.
        if (!wasEncrypted)
        {
            throw new InvalidDataException("it is not encrypted");
        }
    }

    /// <summary>
    /// Tests the key on the start of a file.
    /// gpg always fails on a file that is cut off, but first says whether the key is wrong.
    /// </summary>
    public async Task<bool> OpensAsync(byte[] start, CancellationToken cancel)
    {
        var lines = new List<string>();
        var call = Decryption with
        {
            Input = (input, token) => input.WriteAsync(start, token).AsTask(),
            Output = (output, token) => output.CopyToAsync(Stream.Null, token),
            OnMessage = lines.Add,
            GoodExitCodes = [0, Failed],
        };
        var result = await step.Tools.RunAsync(call, cancel);
        return lines.Exists(line => Says(line, "NEED_PASSPHRASE_SYM"))
            && lines.Exists(line => Says(line, "DECRYPTION_INFO"))
            && !lines.Exists(line => Says(line, "ERROR symkey_decrypt"))
            && !result.Mentions("Bad session key");
    }

    private static bool Says(string line, string status) =>
        line.StartsWith($"[GNUPG:] {status}", StringComparison.Ordinal);
}
