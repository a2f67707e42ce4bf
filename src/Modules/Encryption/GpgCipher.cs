using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Modules.Encryption;

/// <summary>
/// Encrypts to recipients or, without any, by passphrase. The user's keyring is used only for a key that the config does not hold.
/// </summary>
/// <param name="passphrase">Of the file if there are no recipients, else of the private key.</param>
internal sealed class GpgCipher(Secret? passphrase, IReadOnlyList<string> recipients, Secret? privateKey) : ICipher
{
    private static readonly string[] Unattended = ["--no-options", "--batch", "--quiet", "--no-symkey-cache", "--pinentry-mode=loopback"];

    // Naming the highest iteration count spares gpg from starting an agent to calibrate one.
    private static readonly string[] ByPassphrase =
        ["--symmetric", "--cipher-algo=AES256", "--s2k-digest-algo=SHA512", "--s2k-count=65011712"];

    public string Extension => ".gpg";

    public bool CanDecrypt => recipients.Count == 0 || privateKey is not null;

    private string[] Encryption => ["--no-autostart", "--compress-algo=none", .. recipients.Count == 0 ? ByPassphrase : ToRecipients];

    private string[] ToRecipients =>
    [
        "--encrypt", "--trust-model=always", "--auto-key-locate=clear,local",
        .. recipients.Select(key => Recipient.Argument(key, "--recipient-file")),
    ];

    public string Describe() => Call(Encryption).Checked().ToString();

    public Task EncryptAsync(Pump writePlain, Pump readEncrypted, StepContext step, CancellationToken cancel)
    {
        string[] home = recipients.All(Recipient.IsFile) ? [NewHome(step)] : [];
        var call = Call([.. home, .. recipients.Count == 0 ? Passphrase(step) : [], .. Encryption]);
        return step.Tools.RunAsync(call with { Input = writePlain, Output = readEncrypted }, cancel);
    }

    public async Task DecryptAsync(string file, Pump readPlain, StepContext step, CancellationToken cancel)
    {
        string[] home = privateKey is not null || (passphrase is not null && recipients.Count == 0) ? [NewHome(step)] : [];
        if (privateKey is not null)
        {
            // The agent that this starts ends when its home is removed.
            await step.Tools.RunAsync(Call([.. home, "--import", step.Scratch.NewFile("private-key", privateKey.Value + "\n")]), cancel);
        }

        var call = Call([.. home, .. Passphrase(step), "--decrypt", file]) with { Output = readPlain };
        try
        {
            await step.Tools.RunAsync(call, cancel);
        }
        catch (ToolException error) when (error.IsFrom(call) && Remedy(error.Result) is { } remedy)
        {
            throw new BackupException($"gpg cannot open {Path.GetFileName(file)}: {remedy}.", error);
        }
    }

    private static string? Remedy(ToolResult result) =>
        result.Mentions("Bad session key") ? "the encryption_key is wrong"
        : result.Mentions("No secret key") || result.Mentions("can't get input")
            ? "it needs private_key in backup.config and, for a locked key, private_key_passphrase"
        : null;

    private static string NewHome(StepContext step) => $"--homedir={step.Scratch.NewDirectory("gpg")}";

    private static ToolCall Call(string[] arguments) => new("gpg", [.. Unattended, .. arguments]) { Package = "gnupg" };

    private string[] Passphrase(StepContext step) =>
        passphrase is null ? [] : [$"--passphrase-file={step.Scratch.NewFile("passphrase", passphrase.SingleLine)}"];
}
