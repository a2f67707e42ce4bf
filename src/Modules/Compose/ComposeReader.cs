using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Compose;

/// <summary>Reads a project from its files, as Compose would, with no engine and no Compose.</summary>
internal sealed class ComposeReader
{
    private const string NameVariable = "COMPOSE_PROJECT_NAME";
    private const int LongestChain = 32;
    private const int MostParts = 1000;

    private static readonly string[] Overrides =
    [
        "compose.override.yml",
        "compose.override.yaml",
        "docker-compose.override.yml",
        "docker-compose.override.yaml",
    ];

    private readonly Dictionary<string, ServiceDraft> _services = [];
    private readonly Dictionary<(string Kind, string Key), List<ComposeNode>> _resources = [];
    private readonly List<string> _envFiles = [];
    private readonly List<string> _parts = [];

    /// <inheritdoc cref="ProjectReader"/>
    public static ComposeProject Read(ProjectOptions options)
    {
        var reader = new ComposeReader();
        var folder = options.Path;
        var variables = reader.VariablesIn(
            folder, [.. options.EnvFiles.Select(file => Paths.Absolute(file, folder))], outer: null);
        List<string> files = [.. FileNames(options, variables).Select(file => Paths.Absolute(file, folder))];

        // COMPOSE_FILE may lead to another folder. With the key "files", the path counts as --project-directory does.
        var home = options.Files.Count > 0 ? folder : Path.GetDirectoryName(files[0]) ?? folder;
        var documents = files.SelectMany(file => ComposeNode.Load(file, home, variables)).ToList();

        var declared = documents.Select(document => document.Value("name")?.Text)
            .LastOrDefault(text => text is not null);
        string?[] names = [options.Name, variables[NameVariable], declared, Path.GetFileName(home)];
        var name = Normalize(names.FirstOrDefault(candidate => !string.IsNullOrEmpty(candidate)) ?? "");
        variables[NameVariable] = name;
        if (name.Length == 0)
        {
            throw new ConfigException(
                new Location(files[0], 1), "the project's name has no letter from a to z, and no digit. Set name.");
        }

        foreach (var document in documents)
        {
            reader.Apply(document, depth: 0);
        }

        if (reader._services.Count == 0 && !documents.Exists(document => document.Value("include") is not null))
        {
            throw new ConfigException(new Location(files[0], 1), "the file defines no services.");
        }

        var profiles = variables["COMPOSE_PROFILES"]?.Split(',', StringSplitOptions.TrimEntries) ?? [];
        var services = reader._services.Values.Select(
            draft => draft.Finish(key => reader.Volume(name, key), reader.FileOf, profiles));
        return new ComposeProject(
            name, folder, files, [.. files.Union(reader._envFiles).Union(reader._parts)], [.. services])
        {
            Parts = [.. reader._parts.Except(files)],
        };
    }

    private static IReadOnlyList<string> FileNames(ProjectOptions options, ComposeVariables variables)
    {
        if (options.Files.Count > 0)
        {
            return options.Files;
        }

        return variables["COMPOSE_FILE"] is { Length: > 0 } list
            ? list.Split(variables["COMPOSE_PATH_SEPARATOR"] ?? ":")
            : UsualFiles(options.Path);
    }

    private static string[] UsualFiles(string folder)
    {
        if (FirstIn(folder, ComposeProject.UsualFiles) is not [var main])
        {
            throw new ConfigException(
                new Location(folder), "there is no Compose file. Check the path, and that its disk is mounted.");
        }

        return [main, .. FirstIn(folder, Overrides)];
    }

    private static string[] FirstIn(string folder, string[] names) =>
        [.. names.Where(name => ComposeNode.IsFile(Path.Join(folder, name))).Take(1)];

    private static string Normalize(string name) =>
        string.Concat(name.ToLowerInvariant().Where(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-'))
            .TrimStart('_', '-');

    private ComposeVariables VariablesIn(string folder, List<string> named, ComposeVariables? outer)
    {
        List<string> files = named.Count > 0
            ? named
            : [.. FirstIn(folder, [".env"]).Select(name => Path.Join(folder, name))];
        _envFiles.AddRange(files);
        return new ComposeVariables(folder, files, outer);
    }

    private void Apply(ComposeNode document, int depth)
    {
        foreach (var include in document["include"]?.Items ?? [])
        {
            Include(include, depth + 1);
        }

        foreach (var (name, service) in document["services"]?.Entries ?? [])
        {
            if (service.Replaces)
            {
                _services.Remove(name);
            }

            if (!service.IsNull)
            {
                _services.TryAdd(name, new ServiceDraft(name));
                Extend(_services[name], service, document, depth: 0);
            }
        }

        foreach (var kind in new[] { "volumes", "configs", "secrets" })
        {
            foreach (var (key, definition) in document[kind]?.Entries ?? [])
            {
                _resources[(kind, key)] =
                [
                    definition,
                    .. definition.Replaces ? [] : _resources.GetValueOrDefault((kind, key)) ?? [],
                ];
            }
        }
    }

    private void Include(ComposeNode include, int depth)
    {
        var files = (include.ShortOr("path")?.Items ?? []).Select(item => item.AsPath).OfType<string>().ToList();
        if (files.Count == 0)
        {
            return;
        }

        var details = include.IsSection ? include : null;
        var folder = details?.Value("project_directory")?.AsPath ?? Path.GetDirectoryName(files[0]) ?? "/";
        var envFiles = (details?["env_file"]?.Items ?? []).Select(item => item.AsPath).OfType<string>();
        var variables = VariablesIn(folder, [.. envFiles], include.Variables);
        foreach (var file in files)
        {
            foreach (var document in LoadPart(include, file, folder, variables, depth))
            {
                Apply(document, depth);
            }
        }
    }

    private void Extend(ServiceDraft draft, ComposeNode service, ComposeNode document, int depth)
    {
        if (service.Value("extends") is { } extends)
        {
            var name = extends.ShortOr("service")?.Text ?? throw extends.Error("extends names no service.");
            var file = extends.IsSection ? extends.Value("file")?.AsPath : null;
            if (file is null && depth >= LongestChain)
            {
                throw extends.Error("extends leads in a circle.");
            }

            var homes = file is null
                ? [document]
                : LoadPart(extends, file, Path.GetDirectoryName(file) ?? "/", document.Variables, depth + 1);
            var home = homes.FindLast(candidate => candidate["services"]?[name] is not null)
                ?? throw extends.Error($"there is no service \"{name}\" to extend.");
            Extend(draft, home["services"]![name]!, home, depth + 1);
        }

        draft.Apply(service);
    }

    private List<ComposeNode> LoadPart(
        ComposeNode reference, string file, string folder, ComposeVariables variables, int depth)
    {
        _parts.Add(file);
        if (depth > LongestChain || _parts.Count > MostParts)
        {
            throw reference.Error("the files name each other in a circle.");
        }

        if (!ComposeNode.IsFile(file))
        {
            throw reference.Error($"the file {file} does not exist.");
        }

        return ComposeNode.Load(file, folder, variables);
    }

    /// <summary>A setting of a volume, config or secret, from the last file that gives the setting.</summary>
    private ComposeNode? Detail(string kind, string key, string detail) => _resources.GetValueOrDefault((kind, key))
        ?.Select(definition => definition.Value(detail)).FirstOrDefault(value => value is not null);

    private string? FileOf(string kind, string key) => Detail(kind, key, "file")?.AsPath;

    private (string Name, string? Unset)? Volume(string project, string key)
    {
        var external = Detail("volumes", key, "external");
        var name = Detail("volumes", key, "name") ?? (external is { IsSection: true } ? external.Value("name") : null);
        if (!_resources.ContainsKey(("volumes", key)))
        {
            return null;
        }

        if (name is not null)
        {
            return (name.Text, name.UnsetVariable);
        }

        return (external is { IsSection: true } or { IsTrue: true } ? key : $"{project}_{key}", null);
    }
}
