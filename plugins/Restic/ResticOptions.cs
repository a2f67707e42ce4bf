using System.Text.RegularExpressions;
using VBackup.Core.Configuration;
using VBackup.Core.Repositories;
using VBackup.Core.Secrets;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>The keys of the backup, which the sync has too.</summary>
internal partial record ResticOptions : IValidatedOptions
{
    public required Secret EncryptionKey { get; init; }

    public IReadOnlyList<string> Exclude { get; init; } = [];

    public IReadOnlyList<string> AdditionalOptions { get; init; } = [];

    public SnapshotRetention? Keep { get; init; }

    public bool DisablePrune { get; init; }

    public bool NoInit { get; init; }

    [LocalPath(OrName = true)]
    public string Executable { get; init; } = Usual.Program;

    public static Tool Usual { get; } = new("restic", "restic");

    public virtual IEnumerable<OptionProblem> Validate() =>
        EncryptionKey.IsBlank ? [new("encryption_key", "encryption_key is empty, and restic always encrypts. Set a key.")]
        : Keep is { Minutely: > 0 }
            ? [new("keep", "restic cannot keep by the minute. Use secondly, which keeps the last so many, or hourly.")]
        : Keep?.Within is { } within && !Duration().IsMatch(within)
            ? [new("keep", $"keep.within must be years, months, days or hours above zero, such as \"14d\" or \"1y6m\", not \"{within}\".")]
        : Exclude.Any(pattern => pattern.StartsWith('!'))
            ? [new("exclude", "exclude cannot take a pattern back with \"!\". Narrow the others.")]
        : AdditionalOptions.Any(option => option is "-n" or "--dry-run")
            ? [new("additional_options", "with --dry-run, restic would store nothing. Remove it, and use vbackup's own.")]
        : AdditionalOptions.Any(option => option.Split('=')[0] is "-H" or "--host")
            ? [new("additional_options", "under another host name, the snapshots would never be pruned. Remove --host.")]
        : SnapshotRetention.Validate(Keep, DisablePrune);

    /// <summary>With a negative one, restic 0.14 forgets every snapshot.</summary>
    [GeneratedRegex(@"^(?=.*[1-9])(\d+[ymdh])+\z")]
    private static partial Regex Duration();
}
