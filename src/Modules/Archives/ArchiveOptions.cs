using VBackup.Core.Configuration;
using VBackup.Core.Secrets;

namespace VBackup.Modules.Archives;

/// <summary>The keys that all modules which write tar archives share.</summary>
internal abstract record ArchiveOptions : IValidatedOptions
{
    public Secret? EncryptionKey { get; init; }

    public IReadOnlyList<string> Exclude { get; init; } = [];

    /// <summary>The public keys for which archives are encrypted, or the files that hold them.</summary>
    internal virtual IEnumerable<string> Recipients => [];

    public virtual IEnumerable<OptionProblem> Validate()
    {
        if (EncryptionKey is { IsBlank: true })
        {
            yield return new(
                "encryption_key",
                "encryption_key is empty, which would leave the archives unencrypted. Set a key, or remove the line.");
        }
    }
}
