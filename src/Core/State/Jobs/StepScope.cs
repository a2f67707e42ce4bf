using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// What a step saves, and where. A success counts only while the config gives the step the scope that it had then.
/// The texts are stored and compared, so a change to their form would make every job due.
/// </summary>
/// <param name="Sources">A line for each source, dump and Compose project.</param>
/// <param name="Patterns">A line for each pattern that chooses files, and one for the options that may do so.</param>
/// <param name="Place">The module, and the store or the direction. A sync's record is found by its destination.</param>
internal sealed record StepScope(string Sources, string Patterns, string Place)
{
    /// <summary>The scope that the config gives a backup or a sync.</summary>
    /// <param name="ofStore">For the sync of a store, the scope of its backups, if that is not the config's.</param>
    public static StepScope Of(Job job, JobPart part, StepScope? ofStore = null)
    {
        if (part is BackupPart backup)
        {
            var store = job.StoreRoute?.Remote ?? job.WithRealBase(job.Store.Directory);
            var place = Line([backup.Type, store, .. backup.Module.Option("prefix")]);
            return new StepScope(SourcesOf(job), PatternsIn(backup.Module.Option), place);
        }

        var sync = (SyncPart)part;
        var patterns = PatternsIn(sync.Module.Option);
        var route = Line([sync.Type, sync.Route.Pulls ? "pulls" : "pushes"]);
        if (job.Backup is null)
        {
            return new StepScope(SourcesOf(job), patterns, route);
        }

        var stored = ofStore ?? Of(job, job.Backup);
        return new StepScope(stored.Sources, $"{stored.Patterns}\n{patterns}", $"{stored.Place}\n{route}");
    }

    /// <summary>Says how this scope differs from an earlier one. Null if they are the same.</summary>
    public string? ChangeSince(StepScope earlier)
    {
        if (Sources != earlier.Sources)
        {
            return "the sources have changed";
        }

        if (Place != earlier.Place)
        {
            return "the place or the type of the backups has changed";
        }

        return Patterns != earlier.Patterns ? "the patterns or the tool's options have changed" : null;
    }

    private static string SourcesOf(Job job) => Lines(
    [
        .. job.Sources.Select(source => Line(["source", source.Name, job.WithRealBase(source.Location)])),
        .. job.Dumps.Select(dump => LineOf(job, dump)),
        .. job.Project is { } project ? [LineOf(job, project)] : Array.Empty<string>(),
    ]);

    private static string LineOf(Job job, Dump dump) => Line(
    [
        "dump", dump.SourceName, dump.Type, dump.Container, dump.Path is { } path ? job.WithRealBase(path) : null,
        List(dump.Databases),
    ]);

    private static string LineOf(Job job, ProjectOptions project) => Line(
    [
        "project", job.WithRealBase(project.Path), project.Name, List(project.Files.Select(job.WithRealBase)),
        List(project.EnvFiles.Select(job.WithRealBase)), List(project.Services),
        List(project.Scopes.Select(scope => $"{scope}")), List(project.LeaveOut), $"{project.MaxOtherFilesMb}",
    ]);

    private static string PatternsIn(Func<string, IEnumerable<string>> option)
    {
        // Only the tool knows which of these choose files, so all of them count, in their order.
        // They may hold a secret, and are stored as a fingerprint.
        string[] passedOn = [.. option("filter"), .. option("additional_options"), .. option("additional_args")];
        return Lines(
        [
            .. option("exclude").Select(pattern => Line(["exclude", pattern])),
            .. option("include").Select(pattern => Line(["include", pattern])),
            .. passedOn.Length > 0 ? [Line(["options", Fingerprint.Of(passedOn)])] : Array.Empty<string>(),
        ]);
    }

    private static string Line(string?[] fields) => string.Join('|', fields);

    private static string List(IEnumerable<string> items) => string.Join(',', items.Order(StringComparer.Ordinal));

    private static string Lines(string[] lines) => string.Join('\n', lines.Order(StringComparer.Ordinal));
}
