using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Modules.Encryption;

/// <summary>
/// Encrypts to recipients or, without any, by passphrase.
/// The user's keyring is used only for a key that the config does not hold.
/// </summary>
/// <param name="passphrase">
/// The passphrase of the file if there are no recipients, or else that of the private key.
/// </param>
internal sealed class GpgCipher(Secret? passphrase, IReadOnlyList<string> recipients, Secret? privateKey) : ICipher
{
    private static readonly string[] SignsOfDamage = ["has been manipulated", "checktag failed"];

    public string Extension => ".gpg";

    public bool CanDecrypt => recipients.Count == 0 || privateKey is not null;

    private string[] Encryption => [.. Gpg.Encrypting, .. recipients.Count == 0 ? Gpg.ByPassphrase : ToRecipients];

    private string[] ToRecipients =>
    [
        "--encrypt", "--trust-model=always", "--auto-key-locate=clear,local",
        .. recipients.Select(key => Recipient.Argument(key, "--recipient-file")),
    ];

    public ToolCall Describe() => Gpg.Call(Encryption);

    public async Task EncryptAsync(Pump writePlain, Pump readEncrypted, StepContext step, CancellationToken cancel)
    {
        foreach (var file in recipients.Where(Recipient.IsFile).Where(File.Exists))
        {
            await RequireOneKeyAsync(file, step, cancel);
        }

        // Since GnuPG 2.4, the user's keyring is read by a daemon, which gpg may have to start.
        string[] home = recipients.All(Recipient.IsFile) ? [Gpg.NewHome(step), "--no-autostart"] : [];
        var call = Gpg.Call([.. home, .. recipients.Count == 0 ? Gpg.Passphrase(passphrase, step) : [], .. Encryption])
            .Reading(recipients.Where(Recipient.IsFile));
        await step.Tools.RunAsync(call with { Input = writePlain, Output = readEncrypted }, cancel);
    }

    public async Task DecryptAsync(string file, Pump readPlain, StepContext step, CancellationToken cancel)
    {
        string[] home = privateKey is not null || (passphrase is not null && recipients.Count == 0)
            ? [Gpg.NewHome(step)]
            : [];
        if (privateKey is not null)
        {
            // The import starts a gpg-agent, which ends when its home folder is removed.
            await step.Tools.RunAsync(
                Gpg.Call([.. home, "--import", step.Scratch.NewFile("private-key", privateKey.Value + "\n")]), cancel);
        }

        var call = Gpg.Call([.. home, .. Gpg.Passphrase(passphrase, step), "--decrypt", file]).Reading(file);
        call = call with { Output = readPlain };
        try
        {
            await step.Tools.RunAsync(call, cancel);
        }
        catch (ToolException error) when (error.IsFrom(call) && Remedy(error.Result) is { } remedy)
        {
            throw new KeyException($"gpg cannot open {Path.GetFileName(file)}: {remedy}.", error);
        }
        catch (ToolException error) when (error.IsFrom(call) && SignsOfDamage.Any(error.Result.Mentions))
        {
            throw new InvalidDataException("it fails gpg's integrity check", error);
        }
    }

    /// <summary>
    /// Throws if a file holds several keys. gpg would encrypt to the first key, and say nothing of the others.
    /// </summary>
    private static async Task RequireOneKeyAsync(string file, StepContext step, CancellationToken cancel)
    {
        var call = Gpg.Call([Gpg.NewHome(step), "--no-autostart", "--with-colons", "--show-keys", file]).Reading(file);
        var listing = await ToolRunner.ReadAsync(call, reading => step.Tools.RunAsync(reading, cancel));
        if (listing.Split('\n').Count(line => line.StartsWith("pub:", StringComparison.Ordinal)) is > 1 and var keys)
        {
            throw new BackupException($"{file} holds {keys} keys, and gpg would use only one. List a file for each.")
            {
                IsFinal = true,
            };
        }
    }

    private static string? Remedy(ToolResult result)
    {
        if (result.Mentions("Bad session key"))
        {
            return "the encryption_key is wrong";
        }

        if (result.Mentions("Bad passphrase"))
        {
            return "the private_key_passphrase is wrong";
        }

        if (result.Mentions("No secret key") || result.Mentions("can't get input"))
        {
            return "it needs private_key in backup.config and, for a locked key, private_key_passphrase";
        }

        return null;
    }
}
