using VBackup.Core.Engine.Restoring;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;

namespace VBackup.Cli.Invoking;

/// <summary>The jobs and the places that <c>--name</c> and <c>--from</c> choose.</summary>
internal sealed class JobChoice(Invocation invocation)
{
    /// <summary>What <c>--from</c> names. Only a remote copy can be another machine's.</summary>
    public string? From => invocation.Get(Flags.SourceHost) is null ? invocation.Get(Flags.From)
        : invocation.Get(Flags.From) is var from && !"backup".Equals(from, StringComparison.OrdinalIgnoreCase) ? from ?? "sync"
        : throw new UsageException("the local store is this machine's own. With --source-host, use --from sync.");

    /// <summary>The parts of a job that <c>--from</c> names. A job that was asked for by name has to have one.</summary>
    /// <param name="usually">Without the flag; by default the backup if there is one, else the syncs.</param>
    public List<JobPart> OriginsOf(Job job, string? usually = null)
    {
        var from = From ?? usually ?? BackupCatalog.UsualOrigin(job);
        List<JobPart> origins = [.. BackupCatalog.Origins(job, from)];
        return origins.Count > 0 || invocation.Get(Flags.Name) is null ? origins : throw BackupCatalog.NoOrigin(job, from);
    }

    /// <summary>Reads the config, picks the jobs that <c>--name</c> asks for, and logs the warnings that concern them.</summary>
    public (Installation Installation, IReadOnlyList<JobEntry> Selected) Load()
    {
        var installation = invocation.Loader.Load();
        var selected = installation.Select(invocation.Get(Flags.Name));
        foreach (var warning in installation.WarningsFor(selected))
        {
            invocation.Log.Warning("{Warning:l}", warning.ToString());
        }

        if (selected.Count == 0)
        {
            var labels = invocation.Services.Settings.LabelPrefix is { } prefix ? $", or the label {prefix}.enable=true to a container" : "";
            invocation.Log.Warning(
                "there are no jobs. Add a job file to {Folder:l}{Labels:l}.", invocation.Services.Settings.JobsDirectory, labels);
        }

        return (installation, selected);
    }

    /// <summary>For commands that only look: each job's rows. A job that cannot be read is logged, and fails the command.</summary>
    public async Task<(List<T> Rows, int ExitCode)> CollectAsync<T>(Func<Job, Task<IEnumerable<T>>> rowsOf)
    {
        var (rows, exitCode) = (new List<T>(), await CommandRun.RecoverIfKilledAsync(invocation) ? ExitCode.Success : ExitCode.Failure);
        foreach (var entry in Load().Selected)
        {
            if (!await invocation.TryAsync(entry.Name, async () => rows.AddRange(await rowsOf(entry.RequireJob()))))
            {
                exitCode = ExitCode.Failure;
            }
        }

        return (rows, exitCode);
    }
}
