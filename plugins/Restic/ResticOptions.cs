using System.Text.RegularExpressions;
using VBackup.Core.Configuration;
using VBackup.Core.Repositories;
using VBackup.Core.Secrets;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Restic;

/// <summary>The config keys of a restic backup. A restic sync has these keys too.</summary>
internal partial record ResticOptions : IValidatedOptions
{
    /// <summary>
    /// The repository as restic spells it or, with a host, a folder on that host. Null for the folder of the store.
    /// </summary>
    [RemotePath]
    public virtual string? Repository { get; init; }

    [SharedLogin]
    public SshHost? Host { get; init; }

    /// <summary>The variables from which restic's other back ends take their logins.</summary>
    public IReadOnlyList<Variable> Environment { get; init; } = [];

    public required Secret EncryptionKey { get; init; }

    public IReadOnlyList<string> Exclude { get; init; } = [];

    public IReadOnlyList<string> AdditionalOptions { get; init; } = [];

    public SnapshotRetention? Keep { get; init; }

    public bool DisablePrune { get; init; }

    public bool NoInit { get; init; }

    [LocalPath(OrName = true)]
    public string Executable { get; init; } = Usual.Program;

    public static Tool Usual { get; } = new("restic", "restic");

    public ResticLocation? Location => Repository is null ? null : new ResticLocation(Repository, Host);

    /// <summary>In a stage every file counts as changed, and the paths that a list adds would be read live.</summary>
    public string? OptionAgainstStage => AdditionalOptions.Select(option => option.Split('=')[0]).FirstOrDefault(
        name => name == "--skip-if-unchanged" || name.StartsWith("--files-from", StringComparison.Ordinal));

    protected virtual bool MayBeLocal => false;

    public static string WithoutLogin(string repository) =>
        repository.StartsWith('/') ? repository : ConnectionString.HidePasswords(Login().Replace(repository, ""));

    public IEnumerable<OptionProblem> Validate()
    {
        if (RepositoryProblem() is { } problem)
        {
            return [new("repository", problem)];
        }

        if (EncryptionKey.IsBlank)
        {
            return [new("encryption_key", "encryption_key is empty, and restic always encrypts. Set a key.")];
        }

        if (Keep is { Minutely: > 0 })
        {
            return
            [
                new("keep", "restic cannot keep by the minute. Use secondly, which keeps the last so many, or hourly."),
            ];
        }

        if (Keep?.Within is { } within && !Duration().IsMatch(within))
        {
            return
            [
                new(
                    "keep",
                    "keep.within must be years, months, days or hours above zero, "
                    + $"such as \"14d\" or \"1y6m\", not \"{within}\"."),
            ];
        }

        if (Exclude.Any(pattern => pattern.StartsWith('!')))
        {
            return [new("exclude", "exclude cannot take a pattern back with \"!\". Narrow the others.")];
        }

        if (AdditionalOptions.Any(option => option is "-n" or "--dry-run"))
        {
            return
            [
                new(
                    "additional_options",
                    "with --dry-run, restic would store nothing. Remove it, and use vbackup's own."),
            ];
        }

        if (AdditionalOptions.Any(option => option.Split('=')[0] is "-H" or "--host"))
        {
            return
            [
                new(
                    "additional_options",
                    "under another host name, the snapshots would never be pruned. Remove --host."),
            ];
        }

        return SnapshotRetention.Validate(Keep, DisablePrune);
    }

    /// <summary>Matches a duration above zero. Given a negative duration, restic 0.14 forgets every snapshot.</summary>
    [GeneratedRegex(@"^(?=.*[1-9])(\d+[ymdh])+\z")]
    private static partial Regex Duration();

    [GeneratedRegex("(?<=://).*@", RegexOptions.Singleline)]
    private static partial Regex Login();

    private string? RepositoryProblem() => Location switch
    {
        null when Host is not null => "\"host\" needs \"repository\", the folder on that host. Add it.",
        { IsLocal: true } when !MayBeLocal =>
            "a backup's repository must be remote. For a folder on this machine, remove repository, "
            + "and set the job's backup_path or the storage's path.",
        var location => location?.FindProblem(),
    };

    internal sealed record Variable
    {
        public required string Name { get; init; }

        public required Secret Value { get; init; }
    }
}
