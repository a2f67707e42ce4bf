using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;

namespace VBackup.Core.State.Jobs;

/// <summary>
/// What a step saves, and where. A success counts only while the config gives the step the scope that it had then.
/// The texts are stored and compared, so a change to their form would make every job due.
/// </summary>
/// <param name="Sources">A line for each source, dump and Compose project.</param>
/// <param name="Patterns">A line for each pattern that excludes or includes files.</param>
/// <param name="Place">The module, and the store or the direction. A sync's record is found by its destination.</param>
internal sealed record StepScope(string Sources, string Patterns, string Place)
{
    /// <summary>The scope that the config gives a backup or a sync.</summary>
    /// <param name="ofStore">For the sync of a store, the scope of its backups, if that is not the config's.</param>
    public static StepScope Of(Job job, JobPart part, StepScope? ofStore = null)
    {
        if (part is BackupPart backup)
        {
            var place = Line([backup.Type, job.Store.Directory, .. backup.Module.Option("prefix")]);
            return new StepScope(SourcesOf(job), PatternsIn(backup.Module.Option), place);
        }

        var sync = (SyncPart)part;
        var patterns = PatternsIn(sync.Module.Option);
        var route = Line([sync.Type, sync.Route.Pulls ? "pulls" : "pushes"]);
        if (job.Backup is null)
        {
            return new StepScope(SourcesOf(job), patterns, route);
        }

        var store = ofStore ?? Of(job, job.Backup);
        return new StepScope(store.Sources, $"{store.Patterns}\n{patterns}", $"{store.Place}\n{route}");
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

        return Patterns != earlier.Patterns ? "the patterns that choose the files have changed" : null;
    }

    private static string SourcesOf(Job job) => Lines(
    [
        .. job.Sources.Select(source => Line(["source", source.Name, source.Location])),
        .. job.Dumps.Select(
            dump => Line(["dump", dump.SourceName, dump.Type, dump.Container, dump.Path, List(dump.Databases)])),
        .. job.Project is { } project ? [LineOf(project)] : Array.Empty<string>(),
    ]);

    private static string LineOf(ProjectOptions project) => Line(
    [
        "project", project.Path, project.Name, List(project.Files), List(project.EnvFiles), List(project.Services),
        List(project.Scopes.Select(scope => $"{scope}")), List(project.LeaveOut), $"{project.MaxOtherFilesMb}",
    ]);

    private static string PatternsIn(Func<string, IEnumerable<string>> option) => Lines(
    [
        .. option("exclude").Select(pattern => Line(["exclude", pattern])),
        .. option("include").Select(pattern => Line(["include", pattern])),
    ]);

    private static string Line(string?[] fields) => string.Join('|', fields);

    private static string List(IEnumerable<string> items) => string.Join(',', items.Order(StringComparer.Ordinal));

    private static string Lines(string[] lines) => string.Join('\n', lines.Order(StringComparer.Ordinal));
}
