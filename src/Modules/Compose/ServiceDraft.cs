using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Compose;

/// <summary>
/// One service while it is built up from the definitions that it extends and the files that override it.
/// </summary>
internal sealed class ServiceDraft(string name)
{
    private static readonly string[] TypesWithoutData = ["tmpfs", "npipe", "image"];

    // The mounts by their target. A volume's source is still the key under which the Compose file knows the volume.
    private readonly Dictionary<string, (ContainerMount Mount, ComposeNode Node)> _mounts = [];
    private readonly List<string> _files = [];
    private readonly List<(string Kind, string Key)> _references = [];
    private List<string> _profiles = [];
    private string? _image;
    private (ComposeNode Node, ComposeNode? Context, string? Dockerfile)? _build;

    public void Apply(ComposeNode service)
    {
        _image = service["image"] is { } image ? image.Text : _image;
        _profiles = service["profiles"] is { } profiles
            ? [.. profiles.Replaces ? [] : _profiles, .. profiles.Items.Select(profile => profile.Text)]
            : _profiles;
        ApplyMounts(service["volumes"]);
        ApplyBuild(service["build"]);

        // Env files that a later Compose file drops are kept, because backing up one file too many does no harm.
        var files = (service["env_file"]?.Items ?? []).Concat(service["label_file"]?.Items ?? []);
        _files.AddRange(
            from file in files
            let path = file.ShortOr("path")?.AsPath
            where path is not null
                && (ComposeNode.IsFile(path) || !file.IsSection || file.Value("required")?.IsTrue != false)
            select path);
        foreach (var kind in new[] { "configs", "secrets" })
        {
            _references.AddRange(
                (service[kind]?.Items ?? []).Select(item => (kind, item.ShortOr("source")?.Text ?? "")));
        }
    }

    /// <param name="volumeOf">
    /// Returns the engine's name for a volume's key, with any unset variable in that name, or null for an unknown key.
    /// </param>
    /// <param name="fileOf">Returns the file behind a config or a secret, if there is one.</param>
    public ComposeService Finish(
        Func<string, (string Name, string? Unset)?> volumeOf,
        Func<string, string, string?> fileOf,
        IEnumerable<string> activeProfiles)
    {
        var context = _build?.Context is { } named ? named.AsPath : _build?.Node.Folder;
        var dockerfile = context is not null && _build?.Dockerfile is { } file ? Path.GetFullPath(file, context) : null;
        string?[] files =
        [
            .. _files,
            context,
            dockerfile,
            .. _references.Select(reference => fileOf(reference.Kind, reference.Key)),
        ];
        return new ComposeService(
            name,
            _image is "" ? null : _image,
            IsOptional: _profiles.Count > 0 && !_profiles.Intersect(activeProfiles).Any(),
            [.. _mounts.Values.Select(entry => Named(entry.Mount, entry.Node))],
            [.. files.OfType<string>().Distinct()]);

        ContainerMount Named(ContainerMount mount, ComposeNode node)
        {
            if (mount is { IsBind: true } or { Source: "" } or { UnsetVariable: not null })
            {
                return mount;
            }

            if (volumeOf(mount.Source) is var (volume, unset))
            {
                return mount with { Source = volume, UnsetVariable = unset };
            }

            throw node.Error(
                $"the volume \"{mount.Source}\" is not defined under volumes. A folder starts with ./ or a slash.");
        }
    }

    private static ContainerMount ShortMount(ComposeNode entry)
    {
        var (source, target, options) = entry.Text.Split(':') switch
        {
            [var only] => ("", only, ""),
            [['/', ..] and var only, "ro" or "rw"] => ("", only, entry.Text[^2..]),
            [var from, var to] => (from, to, ""),
            [var from, var to, var rest] => (from, to, rest),
            _ => throw entry.Error($"the mount \"{entry.Text}\" has too many colons. Write it as SOURCE:TARGET."),
        };
        return new(
            source is ['.' or '/' or '~', ..] ? entry.Resolve(source) : source,
            target,
            !options.Split(',').Contains("ro"))
        {
            UnsetVariable = IsInProject(source, entry) ? null : entry.UnsetVariable,
        };
    }

    private static ContainerMount LongMount(ComposeNode entry)
    {
        var source = entry.Value("source");
        var text = entry.Value("source")?.Text ?? "";
        var isBind = entry.Value("type") is { } type ? type.Text == "bind" : text is ['.' or '/' or '~', ..];
        var target = entry.Value("target")?.Text ?? throw entry.Error("this mount has no target.");
        return new(isBind ? entry.Resolve(text) : text, target, entry.Value("read_only")?.IsTrue != true)
        {
            UnsetVariable = isBind && IsInProject(text, entry) ? null : source?.UnsetVariable,
        };
    }

    /// <summary>
    /// Whether a mount's source exists within the project's folder. It then counts even if a variable in it is unset,
    /// as it does for Compose. Elsewhere the variable may stand for the start of the path, as in <c>${DISK}/media</c>.
    /// </summary>
    private static bool IsInProject(string source, ComposeNode entry) =>
        source is ['.' or '/', ..]
        && Paths.Below(entry.Folder, entry.Resolve(source)) is { Length: > 0 }
        && Path.Exists(entry.Resolve(source));

    private void ApplyMounts(ComposeNode? volumes)
    {
        if (volumes is { Replaces: true })
        {
            _mounts.Clear();
        }

        foreach (var entry in volumes?.Items.Where(entry => !entry.IsNull) ?? [])
        {
            var mount = entry.IsSection ? LongMount(entry) : ShortMount(entry);
            mount = mount with { Target = Path.TrimEndingDirectorySeparator(mount.Target) };
            _mounts[mount.Target] = (mount, entry);
            if (entry.IsSection && TypesWithoutData.Contains(entry.Value("type")?.Text))
            {
                _mounts.Remove(mount.Target);
            }
        }
    }

    private void ApplyBuild(ComposeNode? build)
    {
        _build = build is { Replaces: true } ? null : _build;
        if (build is not { IsNull: false })
        {
            return;
        }

        var dockerfile = build.IsSection ? build.Value("dockerfile")?.Text : null;
        _build = (_build?.Node ?? build, build.ShortOr("context") ?? _build?.Context, dockerfile ?? _build?.Dockerfile);
        if (build.IsSection && build.Value("additional_contexts") is { } more)
        {
            var places = more.IsSection
                ? more.Entries.Select(entry => entry.Value.Text)
                : more.Items.Select(item => item.Text.Split('=')[^1]);
            _files.AddRange(places.Where(place => !place.Contains(':')).Select(more.Resolve));
        }
    }
}
