using VBackup.Core.Contracts;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Modules.Encryption;

/// <summary>How gpg is called: without any question, agent or setting of the user's.</summary>
internal static class Gpg
{
    public static readonly Tool Program = new("gpg", "gnupg");

    public static readonly string[] Encrypting = ["--compress-algo=none"];

    // Naming the highest iteration count spares gpg from starting an agent to calibrate the count.
    public static readonly string[] ByPassphrase =
        ["--no-autostart", "--symmetric", "--cipher-algo=AES256", "--s2k-digest-algo=SHA512", "--s2k-count=65011712"];

    private static readonly string[] Unattended =
        ["--no-options", "--batch", "--quiet", "--no-symkey-cache", "--pinentry-mode=loopback"];

    public static ToolCall Call(string[] arguments) => Program.Call([.. Unattended, .. arguments]);

    public static string NewHome(StepContext step) => $"--homedir={step.Scratch.NewDirectory("gpg")}";

    public static string[] Passphrase(Secret? passphrase, StepContext step) =>
        passphrase is null ? [] : [$"--passphrase-file={step.Scratch.NewFile("passphrase", passphrase.SingleLine)}"];
}
