using VBackup.Core.Contracts;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Modules.Encryption;

internal sealed class AgeCipher(IReadOnlyList<string> recipients, Secret? privateKey) : ICipher
{
    public string Extension => ".age";

    public bool CanDecrypt => privateKey is not null;

    private ToolCall Encryption =>
        Call(["--encrypt", .. recipients.Select(recipient => Recipient.Argument(recipient, "--recipients-file"))])
            .Reading(recipients.Where(Recipient.IsFile));

    public ToolCall Describe() => Encryption;

    public Task EncryptAsync(Pump writePlain, Pump readEncrypted, StepContext step, CancellationToken cancel) =>
        step.Tools.RunAsync(Encryption with { Input = writePlain, Output = readEncrypted }, cancel);

    public async Task DecryptAsync(string file, Pump readPlain, StepContext step, CancellationToken cancel)
    {
        var identity = privateKey ?? throw new KeyException(
            $$"""{{Path.GetFileName(file)}} opens only with its private key. Add "private_key": {"file": "path"} to backup.config.""");
        if (!identity.Value.Contains("AGE-", StringComparison.Ordinal)
            && !identity.Value.Contains("-----BEGIN", StringComparison.Ordinal))
        {
            throw new KeyException("""private_key is not an age or SSH key. To name a file, write {"file": "path"}.""");
        }

        var call = Call(["--decrypt", $"--identity={step.Scratch.NewFile("identity", identity.Value + "\n")}", file])
            .Reading(file);
        try
        {
            await step.Tools.RunAsync(call with { Output = readPlain }, cancel);
        }
        catch (ToolException error) when (error.Result.Mentions("no identity matched"))
        {
            throw new KeyException(
                $"age cannot open {Path.GetFileName(file)}: the private_key is that of none of its recipients.", error);
        }
    }

    private static ToolCall Call(string[] arguments) => new Tool("age", "age").Call(arguments);
}
