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
    public string Extension => ".gpg";

    public bool CanDecrypt => recipients.Count == 0 || privateKey is not null;

    private string[] Encryption => [.. Gpg.Encrypting, .. recipients.Count == 0 ? Gpg.ByPassphrase : ToRecipients];

    private string[] ToRecipients =>
    [
        "--encrypt", "--trust-model=always", "--auto-key-locate=clear,local",
        .. recipients.Select(key => Recipient.Argument(key, "--recipient-file")),
    ];

    public ToolCall Describe() => Gpg.Call(Encryption);

    public Task EncryptAsync(Pump writePlain, Pump readEncrypted, StepContext step, CancellationToken cancel)
    {
        string[] home = recipients.All(Recipient.IsFile) ? [Gpg.NewHome(step)] : [];
        var call = Gpg.Call([.. home, .. recipients.Count == 0 ? Gpg.Passphrase(passphrase, step) : [], .. Encryption])
            .Reading(recipients.Where(Recipient.IsFile));
        return step.Tools.RunAsync(call with { Input = writePlain, Output = readEncrypted }, cancel);
    }

    public async Task DecryptAsync(string file, Pump readPlain, StepContext step, CancellationToken cancel)
    {
        string[] home = privateKey is not null || (passphrase is not null && recipients.Count == 0) ? [Gpg.NewHome(step)] : [];
        if (privateKey is not null)
        {
            // The agent that this starts ends when its home is removed.
            await step.Tools.RunAsync(
                Gpg.Call([.. home, "--import", step.Scratch.NewFile("private-key", privateKey.Value + "\n")]), cancel);
        }

        var call = Gpg.Call([.. home, .. Gpg.Passphrase(passphrase, step), "--decrypt", file]).Reading(file) with { Output = readPlain };
        try
        {
            await step.Tools.RunAsync(call, cancel);
        }
        catch (ToolException error) when (error.IsFrom(call) && Remedy(error.Result) is { } remedy)
        {
            throw new KeyException($"gpg cannot open {Path.GetFileName(file)}: {remedy}.", error);
        }
        catch (ToolException error) when (error.IsFrom(call) && error.Result.Mentions("has been manipulated"))
        {
            throw new InvalidDataException("it fails gpg's integrity check", error);
        }
    }

    private static string? Remedy(ToolResult result) =>
        result.Mentions("Bad session key") ? "the encryption_key is wrong"
        : result.Mentions("No secret key") || result.Mentions("can't get input")
            ? "it needs private_key in backup.config and, for a locked key, private_key_passphrase"
        : null;
}
