using System.CommandLine;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Jobs;

namespace VBackup.Cli.Commands;

internal static class ListCommand
{
    public static Command Create() => CommandLine.Define("list", "Show the jobs", [Flags.Name], ExecuteAsync).TolerateVersion2Flags();

    private static async Task<int> ExecuteAsync(Invocation invocation)
    {
        var (jobs, exitCode) = await invocation.CollectAsync(job => Task.FromResult<IEnumerable<Job>>([job]));
        invocation.Print(
            new { Jobs = jobs.Select(ToJson) },
            () => invocation.Screen.WriteTable(["JOB", "SOURCES", "BACKUP", "SYNC"], jobs.Select(ToRow), whenEmpty: null));
        return exitCode;
    }

    private static Cell[] ToRow(Job job) =>
    [
        job.Name + Mark(job.Disabled, "disabled") + Mark(job.Manual, "manual"),
        Words.List(job.Sources.Select(source => source.Name.Length > 0 ? $"{source.Name}: {source}" : $"{source}")),
        job.Backup is { } backup
            ? $"{backup.Module.Type} {Kept(backup.Retention)} in {job.Store.Directory}{Mark(backup.Disabled, "disabled")}"
            : "-",
        job.Sync is { Module.Instance.Route: var route } sync
            ? $"{sync.Module.Type} {sync.Frame.Identifier} {(route.Pulls ? "from" : "to")} {route.Remote}{Mark(sync.Disabled, "disabled")}"
            : "-",
    ];

    private static string Mark(bool applies, string word) => applies ? $" ({word})" : "";

    private static string Kept(Retention retention) =>
        Words.List(retention.Quotas.Select(quota => quota.Frame.Identifier + (retention.Calendar is null ? $" x{quota.Amount}" : "")));

    private static object ToJson(Job job) => new
    {
        job.Name,
        job.Disabled,
        job.Manual,
        Sources = job.Sources.Select(source => new { source.Name, Path = source.Location, source.IsVolume }),
        Backup = job.Backup is not { } backup ? null : new
        {
            backup.Module.Type,
            backup.Disabled,
            Store = job.Store.Directory,
            Frames = backup.Retention.Quotas.Select(quota => new { Frame = quota.Frame.Identifier, quota.Amount }),
            Keep = backup.Retention.Calendar,
        },
        Syncs = job.Parts.OfType<SyncPart>().Select(sync => new
        {
            sync.Module.Type,
            sync.Disabled,
            Frame = sync.Frame.Identifier,
            sync.Module.Instance.Route.Remote,
            sync.Module.Instance.Route.Pulls,
        }),
    };
}
