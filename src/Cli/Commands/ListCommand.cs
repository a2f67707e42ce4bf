using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Model.Jobs;

namespace VBackup.Cli.Commands;

internal static class ListCommand
{
    public static Command Create() => new Verb("list", "Show the jobs", [Flags.Name], ExecuteAsync)
    {
        Examples = ["list", "list --name db --json"],
    }.TolerateVersion2Flags();

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var (jobs, exitCode) = await invocation.Jobs.CollectAsync(job => Task.FromResult<IEnumerable<Job>>([job]));
        invocation.Print(
            new { Jobs = jobs.Select(ToJson) },
            () => invocation.Screen.WriteTable(
                ["JOB", "SOURCES", "BACKUP", "SYNC"], jobs.Select(ToRow), whenEmpty: null));
        return exitCode;
    }

    private static Cell[] ToRow(Job job) =>
    [
        job.Name + Mark(job.Disabled, "disabled") + Mark(job.Manual, "manual") + Mark(job.Labels is not null, "labels"),
        Words.List(job.Subjects),
        job.Backup is { } backup
            ? $"{backup.Module.Type} {Kept(backup)} in {job.Store.Directory}{Mark(backup.Disabled, backup.WhyDisabled)}"
                + Mark(job.Drill is not null, $"drill {job.Drill?.Frame.Identifier}")
            : "-",
        job.Syncs.Count > 0 ? string.Join("; ", job.Syncs.Select(Describe)) : "-",
    ];

    private static string Describe(SyncPart sync) =>
        $"{(sync.Name is null ? "" : $"{sync.Name}: ")}{sync.Module.Type} {sync.Frame.Identifier} "
        + $"{(sync.Route.Pulls ? "from" : "to")} {sync.Route.Remote}{Mark(sync.Disabled, "disabled")}";

    private static string Mark(bool applies, string word) => applies ? $" ({word})" : "";

    private static string Kept(BackupPart backup) => Words.List(backup.Retention.Quotas.Select(
        quota => quota.Frame.Identifier
            + (backup is { Retention.Calendar: null, Abilities.Repository: null } ? $" x{quota.Amount}" : "")));

    private static object ToJson(Job job) => new
    {
        job.Name,
        job.Disabled,
        job.Manual,
        Sources = job.Sources.Select(source => new { source.Name, Path = source.Location, source.IsVolume }),
        Dumps = job.Dumps.Select(dump => new { Name = dump.SourceName, dump.Type, dump.Container }),
        ComposeProject = job.Project?.Path,
        LabelsOf = job.Labels?.Container,
        Backup = job.Backup is not { } backup ? null : new
        {
            backup.Module.Type,
            backup.Disabled,
            Store = job.Store.Directory,
            Frames = backup.Retention.Quotas.Select(quota => new { Frame = quota.Frame.Identifier, quota.Amount }),
            Keep = backup.Retention.Calendar,
            Drill = job.Drill?.Frame.Identifier,
        },
        Syncs = job.Syncs.Select(sync => new
        {
            sync.Name,
            sync.Module.Type,
            sync.Disabled,
            Frame = sync.Frame.Identifier,
            sync.Route.Remote,
            sync.Route.Pulls,
        }),
    };
}
