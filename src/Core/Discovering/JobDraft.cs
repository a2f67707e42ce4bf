using VBackup.Core.Compose;
using VBackup.Core.Configuration;
using VBackup.Core.Containers;
using VBackup.Core.Files;
using VBackup.Core.Jobs;
using VBackup.Core.Reporting;

namespace VBackup.Core.Discovering;

/// <summary>The job file for a project, or for a container outside any.</summary>
/// <param name="project">Null where there are no Compose files to go by.</param>
internal sealed class JobDraft(string name, FoundProject? project, List<Finding> findings)
{
    private static readonly (string Frame, int Amount)[] UsualFrames = [("DAILY", 7), ("WEEKLY", 4)];

    private readonly HashSet<string> _sourceNames = [];

    public string Name => name;

    public string Subject => project?.Options.Path ?? name;

    /// <summary>Folders and volumes that <c>compose_project</c> would not take.</summary>
    private IEnumerable<Finding> Separate =>
        findings.Where(finding => finding is { Advice: Advice.Include, CoveredBy: [] } && !IsInProject(finding));

    /// <summary>With symlinks resolved: on a new machine, they would lead nowhere.</summary>
    private IEnumerable<string> SourcePaths =>
        Separate.Select(finding => finding.IsBind ? Paths.Real(finding.Source) : finding.Source).Distinct();

    /// <summary>One for each project that no job names, and for each other container with data that no job covers.</summary>
    public static List<JobDraft> For(IReadOnlyList<FoundProject> projects, IReadOnlyList<Finding> findings, IReadOnlyList<Job> jobs)
    {
        var taken = jobs.Select(job => job.Project?.Path).OfType<string>().Select(Paths.Real).ToList();
        var ofProjects =
            from found in projects
            where !taken.Contains(Paths.Real(found.Options.Path))
            let own = findings.Where(finding => finding.Uses.Any(use => use.Project == found.Project.Name)).ToList()
            where own.TrueForAll(finding => finding.CoveredBy.Count == 0) || own.Exists(IsOpen)
            select new JobDraft(found.Project.Name, found, own);
        var ofOthers = findings.Where(finding => finding.Uses.Count > 0 && projects.All(found => found.Project.Name != finding.Project))
            .GroupBy(finding => finding.Project ?? finding.Uses[0].User)
            .Select(same => new JobDraft(same.Key, project: null, [.. same]))
            .Where(draft => draft.Separate.Any());
        return [.. ofProjects, .. ofOthers];

        static bool IsOpen(Finding finding) => finding is { CoveredBy: [], Advice: not Advice.Skip };
    }

    /// <returns>The path; null if a job or a file of that name exists.</returns>
    public string? Write(Settings settings, Installation installation, IReadOnlyList<string> frames)
    {
        var path = Path.Join(settings.JobsDirectory, $"{name}.json");
        var isFree = installation.Jobs.All(entry => entry.Name != name) && Disk.TryWriteNew(path, Text(frames));
        return isFree ? path : null;
    }

    private static string Json(object value) => JsonOutput.Line(value);

    private static string Array(IEnumerable<string> items) => $"[{string.Join(", ", items.Select(Json))}]";

    private static string[] Block(string start, IEnumerable<string> lines, string end) =>
        lines.ToList() is { Count: > 0 } all ? [start, .. all.Select(line => $"  {line}"), end] : [];

    private static string Comment(string text) => $"// {string.Concat(text.Select(c => char.IsControl(c) ? '?' : c))}";

    private bool IsInProject(Finding finding) =>
        project is not null && (!finding.IsBind || new ProjectFolder(project.Options.Path).Inside(finding.Source) is not null);

    private string Text(IReadOnlyList<string> frames)
    {
        var quotas = UsualFrames.Where(usual => frames.Contains(usual.Frame))
            .DefaultIfEmpty((Frame: frames is [var first, ..] ? first : UsualFrames[0].Frame, UsualFrames[0].Amount))
            .Select(quota => $$"""{ "frame": {{Json(quota.Frame)}}, "amount": {{quota.Amount}} }""");
        string[] lines =
        [
            .. findings.Where(finding => finding.Advice == Advice.Review).Select(one => Comment($"To review: {one.Shown} {one.Reason}.")),
            $"\"name\": {Json(name)},",
            .. project is null ? [] : Block("\"compose_project\": {", ProjectLines(project.Options), "},"),
            .. Block("\"source_path\": [", SourceLines(), "],"),
            .. Block("\"dumps\": [", DumpLines(), "],"),
            "\"setup\": { \"containers\": \"auto\" },",
            "\"schedule\": \"30 3 * * *\",",
            .. Block("\"backup\": {", ["\"type\": \"tar-zstd\",", $"\"timeframes\": [{string.Join(", ", quotas)}]"], "}"),
        ];
        return string.Join('\n', Block("{", lines, "}\n"));
    }

    private IEnumerable<string> ProjectLines(ProjectOptions options)
    {
        // The job is silent by itself about what lies outside and is no data.
        var leftOut = findings
            .Where(finding => finding.Advice == Advice.Skip
                ? IsInProject(finding) || finding.Uses.Any(use => MountRules.WhyNoData(use.Mount) is null)
                : !IsInProject(finding) && finding.CoveredBy.Count > 0)
            .Where(outer => !findings.Exists(inner => inner is { Advice: not Advice.Skip, CoveredBy: [] }
                && Paths.Below(outer.Source, inner.Source) is not null))
            .Select(finding => finding.IsAnonymous ? $"{finding.Uses[0]}" : finding.Source)
            .Select(source => Paths.Below(options.Path, source) is { Length: > 0 } inside ? $"./{inside}" : source);
        (string Key, IReadOnlyList<string> Items)[] lists =
            [("files", options.Files), ("env_files", options.EnvFiles), ("leave_out", [.. leftOut])];
        return Commas(
        [
            $"\"path\": {Json(options.Path)}",
            .. options.Name is null ? [] : new[] { $"\"name\": {Json(options.Name)}" },
            .. lists.Where(list => list.Items.Count > 0).Select(list => $"\"{list.Key}\": {Array(list.Items)}"),
        ]);
    }

    private IEnumerable<string> SourceLines() => Commas(
    [
        .. SourcePaths.Where(inner => !SourcePaths.Any(outer => Paths.Below(outer, inner) is { Length: > 0 }))
            .Select(path => $$"""{ "path": {{Json(path)}}, "name": {{Json(Claim(Path.GetFileName(path)))}} }"""),
    ]);

    /// <summary>
    /// Only of servers that run: a dump of one that does not would fail the backup. Its files are newer than the dump, and of
    /// one moment with all others, so a restore prefers them.
    /// </summary>
    private IEnumerable<string> DumpLines() => Commas(
    [
        .. from finding in findings
           where finding.Advice != Advice.Skip && DatabaseSigns.DumpFor(finding.Database) is not null
           from use in finding.Uses.Where(DatabaseSigns.IsServer).Take(1)
           where use.Container?.State == ContainerState.Running
           let hasFiles = Separate.Contains(finding) || (IsInProject(finding) && !finding.IsAnonymous)
           group (finding.Database, use.User, HasFiles: hasFiles) by use.Selector into same
           let dump = same.First()
           select $$"""{ "type": "{{dump.Database}}", "name": {{Json(Claim($"{dump.User}-dump"))}}, "container": {{Json(same.Key)}}"""
               + (same.All(mount => mount.HasFiles) ? """, "load_on_restore": false }""" : " }"),
    ]);

    private static IEnumerable<string> Commas(List<string> lines) =>
        lines.Select((line, index) => index < lines.Count - 1 ? $"{line}," : line);

    private string Claim(string wanted)
    {
        var stem = ProjectManifest.IsReserved(wanted) ? $"host-{wanted}" : wanted;
        return Enumerable.Range(1, int.MaxValue - 1).Select(number => number == 1 ? stem : $"{stem}-{number}").First(_sourceNames.Add);
    }
}
