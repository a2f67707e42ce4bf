using VBackup.Core.Configuration;
using VBackup.Core.Repositories;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Modules.Borg;

/// <summary>The config keys of a local repository. A remote repository has these keys too.</summary>
internal record BorgOptions : IValidatedOptions
{
    public Secret? EncryptionKey { get; init; }

    /// <summary>Ignored if there is an encryption key.</summary>
    public Secret? AuthenticationKey { get; init; }

    public bool Blake2 { get; init; } = true;

    public string? Quota { get; init; }

    public bool NoInit { get; init; }

    public bool AppendOnly { get; init; }

    public IReadOnlyList<string> Exclude { get; init; } = [];

    public IReadOnlyList<string> AdditionalOptions { get; init; } = [];

    public SnapshotRetention? Keep { get; init; }

    public bool DisablePrune { get; init; }

    public string? Prefix { get; init; }

    public bool RelocateOk { get; init; }

    /// <summary>By default 0077, or 0007 for an existing local repository that its group can write to.</summary>
    public string? Umask { get; init; }

    [LocalPath(OrName = true)]
    public string Executable { get; init; } = Usual.Program;

    public static Tool Usual { get; } = new("borg", "borgbackup");

    public Secret? Passphrase => EncryptionKey ?? AuthenticationKey;

    public string Mode =>
        Passphrase is null ? "none" : (EncryptionKey is null ? "authenticated" : "repokey") + (Blake2 ? "-blake2" : "");

    /// <summary>The start of the names of this job's archives. The time follows in each name.</summary>
    public string Series => Prefix is null ? "vbackup_" : $"vbackup_{BorgPlaceholders.Expand(Prefix)}_";

    /// <summary>These options can take back an excluded file, which a stage lacks, or add further paths.</summary>
    public string? OptionAgainstStage => AdditionalOptions.Select(option => option.Split('=')[0])
        .FirstOrDefault(name => name is "--pattern" or "--patterns-from");

    public virtual IEnumerable<OptionProblem> Validate()
    {
        if (Passphrase is { IsBlank: true })
        {
            var key = EncryptionKey is null ? "authentication_key" : "encryption_key";
            yield return new(key, $"{key} is empty, which would protect nothing. Set a key, or remove the line.");
        }

        if (Prefix is not null
            && (Prefix.Contains('/') || Prefix.Contains("::", StringComparison.Ordinal) || Prefix.Any(char.IsControl)))
        {
            yield return new(
                "prefix",
                $"the prefix \"{Prefix}\" cannot be part of an archive's name. Remove slashes and double colons.");
        }

        if (Prefix is not null && BorgPlaceholders.FindUnsupported(Prefix) is { } placeholder)
        {
            yield return new(
                "prefix",
                $"with {placeholder} in the prefix, the job could lose track of its archives. "
                + "Write the value out, or use {hostname} or {user}.");
        }

        if (Umask is not null && (Umask.Length > 4 || !Umask.All(digit => digit is >= '0' and <= '7')))
        {
            yield return new("umask", $"umask must be an octal number such as \"0007\", not \"{Umask}\".");
        }

        if (BorgPatterns.FindBroken(this) is { } pattern)
        {
            yield return new(
                "exclude",
                $"\"{pattern}\" is no borg pattern. "
                + "It may start with fm:, sh:, pp:, pf: or re:; see `borg help patterns`.");
        }

        if (AdditionalOptions.Any(option => option is "-n" or "--dry-run"))
        {
            yield return new(
                "additional_options", "with --dry-run, borg would store nothing. Remove it, and use vbackup's own.");
        }

        foreach (var problem in SnapshotRetention.Validate(Keep, DisablePrune))
        {
            yield return problem;
        }
    }
}
