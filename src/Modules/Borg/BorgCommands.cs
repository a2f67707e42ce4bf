using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Modules.Borg;

/// <summary>The arguments that a job's options stand for.</summary>
internal sealed class BorgCommands(BorgOptions options, BorgLocation location, RepositoryUse use)
{
    /// <summary>The ending of the name of an archive that is incomplete, or has failed its check.</summary>
    public const string Partial = ".partial";

    // borg's own placeholder for the local time, in the format that the names of the archives have.
    private const string TimeOfCreation = "{now}";

    private const string AnyTime = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]T[0-9][0-9]:[0-9][0-9]:[0-9][0-9]";

    public BorgPatterns Patterns { get; } = new(options, use.Sources, use.Bare);

    /// <summary>
    /// The option that selects the job's archives.
    /// The pattern spells out the time, or it would also match a longer prefix.
    /// </summary>
    public string OwnArchives => $"--glob-archives={BorgPlaceholders.Escape(Glob.Escape(options.Series))}{AnyTime}";

    /// <summary>The option that lets a call which only reads work beside a running backup.</summary>
    public string[] Unlocked => use.Writes ? [] : ["--bypass-lock"];

    public string[] Init(string repository) =>
    [
        "init", $"--encryption={options.Mode}", "--make-parent-dirs",
        .. options.Quota is null ? Array.Empty<string>() : [$"--storage-quota={options.Quota}"],
        .. options.AppendOnly ? ["--append-only"] : Array.Empty<string>(),
        repository,
    ];

    /// <param name="archive">The argument that names the new archive.</param>
    /// <param name="roots">The path under which borg sees each source, by source name.</param>
    /// <param name="excludes">The arguments that apply the patterns.</param>
    public string[] Create(string archive, Dictionary<string, string> roots, IEnumerable<string> excludes) =>
    [
        "create", "--numeric-ids", .. excludes,
        .. use.Sources.SelectMany(
            source => source.OwnPaths.Select(path => $"--exclude=pp:{roots[source.Name]}/{path}")),

        // A full path takes precedence over all patterns, none of which may leave out a source that is a file.
        .. use.Sources.Where(source => source.IsFile).Select(source => $"--pattern=+pf:{roots[source.Name]}"),
        .. Patterns.OtherOptions, archive,
        .. roots.Values.Select(AsArgument),
    ];

    /// <summary>
    /// The arguments for pruning. The last archive is always kept, or a backup that takes longer than <c>within</c>
    /// would prune itself.
    /// </summary>
    public string[] Prune() =>
    [
        "prune", "--list", OwnArchives,
        .. options.Keep!.Within is { } within ? [$"--keep-within={within}"] : Array.Empty<string>(),
        .. options.Keep.Counts.Select(rule => $"--keep-{rule.Rule}={rule.Count}").DefaultIfEmpty("--keep-last=1"),
        location.Argument,
    ];

    public Outline Describe()
    {
        var roots = use.Sources.ToDictionary(source => source.Name, source => BorgLayout.PatternRoot(source, use.Bare));
        var archive = location.Archive(options.Series) + TimeOfCreation;
        var create = Call(Create(archive, roots, Patterns.All.Select(pattern => $"--exclude={pattern}")));
        var isThere = location.Host is null
            && File.Exists(Path.Join(location.Directory, RepositoryBackup.IdentityFile));
        var actions = new List<string>();
        if (!options.NoInit && !isThere)
        {
            actions.Add(
                $"$ {Call(Init(location.Argument))}{(location.Host is null ? "" : "  # if there is no repository")}");
        }

        if (!use.Bare)
        {
            actions.AddRange(use.Sources.Select(source => $"show {source.Directory} to borg as {roots[source.Name]}"));
        }

        actions.Add($"$ {create}{(use.BandwidthLimit is { } limit ? $" --upload-ratelimit={limit / 1024}" : "")}");
        if (!options.DisablePrune)
        {
            actions.Add($"$ {Call(Prune())}");
            actions.Add($"$ {Call("compact", location.Argument)}");
        }

        return new Outline(actions, [create]);
    }

    /// <summary>borg would take a path that starts with a dash for an option, or for its standard input.</summary>
    private static string AsArgument(string root) => root switch
    {
        "" => "/",
        ['-', ..] => $"./{root}",
        _ => root,
    };

    private ToolCall Call(params string[] arguments) => BorgCli.Call(options, location, use, arguments);
}
