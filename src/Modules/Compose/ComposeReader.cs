using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Modules.Compose;

/// <summary>Reads a project from its files, as Compose would, with no engine and no Compose.</summary>
internal sealed class ComposeReader
{
    private const string NameVariable = "COMPOSE_PROJECT_NAME";
    private const int LongestChain = 32, MostParts = 1000;

    private static readonly string[] Overrides =
        ["compose.override.yml", "compose.override.yaml", "docker-compose.override.yml", "docker-compose.override.yaml"];

    private readonly Dictionary<string, ServiceDraft> _services = [];
    private readonly Dictionary<(string Kind, string Key), List<ComposeNode>> _resources = [];
    private readonly List<string> _envFiles = [];
    private readonly List<string> _parts = [];

    /// <inheritdoc cref="ProjectReader"/>
    public static ComposeProject Read(ProjectOptions options)
    {
        var (reader, folder) = (new ComposeReader(), options.Path);
        var variables = reader.VariablesIn(folder, [.. options.EnvFiles.Select(file => Paths.Absolute(file, folder))], outer: null);
        IReadOnlyList<string> named = options.Files.Count > 0 ? options.Files
            : variables["COMPOSE_FILE"] is { Length: > 0 } list ? list.Split(variables["COMPOSE_PATH_SEPARATOR"] ?? ":")
            : UsualFiles(folder);
        List<string> files = [.. named.Select(file => Paths.Absolute(file, folder))];

        // COMPOSE_FILE may lead to another folder. With files, the path is given as --project-directory would be.
        var home = options.Files.Count > 0 ? folder : Path.GetDirectoryName(files[0]) ?? folder;
        var documents = files.SelectMany(file => ComposeNode.Load(file, home, variables)).ToList();

        var declared = documents.Select(document => document.Value("name")?.Text).LastOrDefault(text => text is not null);
        string?[] names = [options.Name, variables[NameVariable], declared, Path.GetFileName(home)];
        var name = variables[NameVariable] = Normalize(names.FirstOrDefault(one => !string.IsNullOrEmpty(one)) ?? "");
        if (name.Length == 0)
        {
            throw new ConfigException(new Location(files[0], 1), "the project's name has no letter from a to z, and no digit. Set name.");
        }

        documents.ForEach(document => reader.Apply(document, depth: 0));
        if (reader._services.Count == 0 && !documents.Exists(document => document.Value("include") is not null))
        {
            throw new ConfigException(new Location(files[0], 1), "the file defines no services.");
        }

        var profiles = variables["COMPOSE_PROFILES"]?.Split(',', StringSplitOptions.TrimEntries) ?? [];
        var services = reader._services.Values.Select(draft => draft.Finish(key => reader.Volume(name, key), reader.FileOf, profiles));
        return new ComposeProject(name, folder, files, [.. files.Union(reader._envFiles).Union(reader._parts)], [.. services])
        {
            Parts = [.. reader._parts.Except(files)],
        };
    }

    private static string[] UsualFiles(string folder) => FirstIn(folder, ComposeProject.UsualFiles) is [var main]
        ? [main, .. FirstIn(folder, Overrides)]
        : throw new ConfigException(new Location(folder), "there is no Compose file. Check the path, and that its disk is mounted.");

    private static string[] FirstIn(string folder, string[] names) =>
        [.. names.Where(name => File.Exists(Path.Join(folder, name))).Take(1)];

    private static string Normalize(string name) =>
        string.Concat(name.ToLowerInvariant().Where(c => char.IsAsciiLetterOrDigit(c) || c is '_' or '-')).TrimStart('_', '-');

    private ComposeVariables VariablesIn(string folder, List<string> named, ComposeVariables? outer)
    {
        List<string> files = named.Count > 0 ? named : [.. FirstIn(folder, [".env"]).Select(name => Path.Join(folder, name))];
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
                Extend(_services[name] = _services.GetValueOrDefault(name) ?? new ServiceDraft(name), service, document, depth: 0);
            }
        }

        foreach (var kind in new[] { "volumes", "configs", "secrets" })
        {
            foreach (var (key, definition) in document[kind]?.Entries ?? [])
            {
                _resources[(kind, key)] = [definition, .. definition.Replaces ? [] : _resources.GetValueOrDefault((kind, key)) ?? []];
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
        files.ForEach(file => LoadPart(include, file, folder, variables, depth).ForEach(document => Apply(document, depth)));
    }

    private void Extend(ServiceDraft draft, ComposeNode service, ComposeNode document, int depth)
    {
        if (service.Value("extends") is { } extends)
        {
            var name = extends.ShortOr("service")?.Text ?? throw extends.Error("extends names no service.");
            var homes = (extends.IsSection ? extends.Value("file")?.AsPath : null) is { } file
                ? LoadPart(extends, file, Path.GetDirectoryName(file) ?? "/", document.Variables, depth + 1)
                : depth < LongestChain ? [document]
                : throw extends.Error("extends leads in a circle.");
            var home = homes.FindLast(one => one["services"]?[name] is not null)
                ?? throw extends.Error($"there is no service \"{name}\" to extend.");
            Extend(draft, home["services"]![name]!, home, depth + 1);
        }

        draft.Apply(service);
    }

    private List<ComposeNode> LoadPart(ComposeNode reference, string file, string folder, ComposeVariables variables, int depth)
    {
        _parts.Add(file);
        return depth > LongestChain || _parts.Count > MostParts ? throw reference.Error("the files name each other in a circle.")
            : File.Exists(file) ? ComposeNode.Load(file, folder, variables)
            : throw reference.Error($"the file {file} does not exist.");
    }

    /// <summary>Of the last file that gives this key.</summary>
    private ComposeNode? Detail(string kind, string key, string detail) => _resources.GetValueOrDefault((kind, key))
        ?.Select(definition => definition.Value(detail)).FirstOrDefault(value => value is not null);

    private string? FileOf(string kind, string key) => Detail(kind, key, "file")?.AsPath;

    private (string Name, string? Unset)? Volume(string project, string key)
    {
        var external = Detail("volumes", key, "external");
        var name = Detail("volumes", key, "name") ?? (external is { IsSection: true } ? external.Value("name") : null);
        return !_resources.ContainsKey(("volumes", key)) ? null
            : name is not null ? (name.Text, name.UnsetVariable)
            : (external is { IsSection: true } or { IsTrue: true } ? key : $"{project}_{key}", null);
    }
}
