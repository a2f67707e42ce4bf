using VBackup.Core.Engine.Restoring;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;

namespace VBackup.Cli.Invoking;

/// <summary>The jobs and the places that <c>--name</c> and <c>--from</c> choose.</summary>
internal sealed class JobChoice(Invocation invocation)
{
    /// <summary>The job that the plain argument or <c>--name</c> asks for. Null for all jobs.</summary>
    public string? Name => invocation.GetName(Flags.Name);

    /// <summary>What <c>--from</c> names. Only a remote copy can be another machine's.</summary>
    public string? From
    {
        get
        {
            var from = invocation.Get(Flags.From);
            if (invocation.Get(Flags.SourceHost) is null)
            {
                return from;
            }

            if ("backup".Equals(from, StringComparison.OrdinalIgnoreCase))
            {
                throw new UsageException("the local store is this machine's own. With --source-host, use --from sync.");
            }

            return from ?? "sync";
        }
    }

    /// <summary>Whether <c>--from</c> asks for the store and each copy. A sync may itself be named "all".</summary>
    public bool AsksForAllPlaces(Job job) =>
        RunRequest.AllPlaces.Equals(From, StringComparison.OrdinalIgnoreCase)
        && !job.Syncs.Any(sync => sync.IsNamed(From));

    /// <summary>
    /// The parts of a job that <c>--from</c> names: by default its backup if it has one, else its syncs.
    /// A job that was asked for by name has to have such a part.
    /// </summary>
    public List<JobPart> OriginsOf(Job job)
    {
        var from = From ?? BackupCatalog.UsualOrigin(job);
        List<JobPart> origins = [.. AsksForAllPlaces(job) ? job.Parts : BackupCatalog.Origins(job, from)];
        if (origins.Count == 0 && Name is not null)
        {
            throw BackupCatalog.NoOrigin(job, from);
        }

        return origins;
    }

    /// <summary>
    /// Reads the config, picks the jobs that <c>--name</c> asks for, and logs the warnings that concern them.
    /// </summary>
    public (Installation Installation, IReadOnlyList<JobEntry> Selected) Load()
    {
        var installation = invocation.Loader.Load();
        var selected = installation.Select(Name);
        foreach (var warning in installation.WarningsFor(selected))
        {
            invocation.Log.Warning("{Warning:l}", warning.ToString());
        }

        if (selected.Count == 0)
        {
            var settings = invocation.Services.Settings;
            var labels = settings.LabelPrefix is { } prefix
                ? $", or the label {prefix}.enable=true to a container"
                : "";
            invocation.Log.Warning(
                "there are no jobs. Add a job file to {Folder:l}{Labels:l}.", settings.JobsDirectory, labels);
        }

        return (installation, selected);
    }

    /// <summary>
    /// Collects each job's rows, for a command that only reads. A job that cannot be read is logged, and fails the
    /// command.
    /// </summary>
    public async Task<(List<T> Rows, int ExitCode)> CollectAsync<T>(Func<Job, Task<IEnumerable<T>>> rowsOf)
    {
        var isRecovered = await CommandRun.RecoverIfKilledAsync(invocation);
        var exitCode = isRecovered ? ExitCode.Success : ExitCode.Failure;
        var rows = new List<T>();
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
