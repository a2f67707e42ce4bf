using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Modules.Encryption;

/// <summary>An encryption tool as a stage of a pipeline.</summary>
internal interface ICipher
{
    string Extension { get; }

    /// <summary>Whether the config holds the key that opens what this cipher encrypts.</summary>
    bool CanDecrypt { get; }

    /// <summary>The encrypting command. Throws if a recipient's file is missing.</summary>
    ToolCall Describe();

    Task EncryptAsync(Pump writePlain, Pump readEncrypted, StepContext step, CancellationToken cancel);

    Task DecryptAsync(string file, Pump readPlain, StepContext step, CancellationToken cancel);
}
