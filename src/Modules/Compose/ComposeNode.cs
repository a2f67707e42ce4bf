using VBackup.Core.Configuration.Reading;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;
using YamlDotNet.RepresentationModel;

namespace VBackup.Modules.Compose;

/// <summary>
/// A part of a Compose file. Merges and variables are resolved only for the parts that are asked for, so a fault
/// elsewhere does no harm, and anchors that multiply cost nothing.
/// </summary>
/// <param name="folder">The folder from which the file's relative paths count.</param>
internal sealed class ComposeNode(YamlNode node, string file, string folder, ComposeVariables variables)
{
    private const int DeepestNesting = 64;

    public Location Location => new(file, (int)node.Start.Line);

    public string Folder => folder;

    public ComposeVariables Variables => variables;

    public bool IsSection => node is YamlMappingNode;

    /// <summary>Whether this node drops what earlier files have said, with <c>!reset</c> or <c>!override</c>.</summary>
    public bool Replaces => node.Tag == "!override" || IsReset;

    public bool IsNull =>
        IsReset || node is YamlScalarNode { Style: ScalarStyle.Plain, Value: null or "" or "~" or "null" };

    public string Text => Expanded.Text;

    public string? UnsetVariable => Expanded.Unset;

    public bool IsTrue => Text.ToLowerInvariant() is "true" or "yes" or "on" or "y";

    /// <summary>The value as an absolute path, or null for a git or registry address.</summary>
    public string? AsPath =>
        Text.Contains("://", StringComparison.Ordinal) || Text.StartsWith("git@", StringComparison.Ordinal)
            ? null
            : Resolve(Text);

    /// <summary>The items of a list. A single value stands for a list of one.</summary>
    public IEnumerable<ComposeNode> Items => IsNull ? [] : node is YamlSequenceNode list ? list.Select(Wrap) : [this];

    public IEnumerable<(string Key, ComposeNode Value)> Entries =>
        IsNull
            ? []
            : Flatten(node, new HashSet<YamlNode>(ReferenceEqualityComparer.Instance), depth: 0)
                .DistinctBy(entry => entry.Key);

    private bool IsReset => node.Tag == "!reset";

    private (string Text, string? Unset) Expanded
    {
        get
        {
            if (IsNull)
            {
                return ("", null);
            }

            if (node is YamlScalarNode { Value: { } text } && !text.Contains('\0'))
            {
                return variables.Expand(text, Location);
            }

            throw Error("a single value was expected here.");
        }
    }

    /// <summary>The node under a key, with or without a value. Null if the key is absent.</summary>
    public ComposeNode? this[string key] => Entries.FirstOrDefault(entry => entry.Key == key).Value;

    /// <summary>Whether a file exists. As for Compose, a symlink that leads nowhere is no file.</summary>
    public static bool IsFile(string path)
    {
        if (!File.Exists(path))
        {
            return false;
        }

        try
        {
            // The slash makes the look-up follow the symlink, and throw unless its target is missing.
            return Paths.Resolve(RawPath.From(path)) is not null || FileStatus.Of(RawPath.From($"{path}/")) is not null;
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            // A file that may only be out of this user's reach counts, so that reading it fails.
            return true;
        }
    }

    /// <summary>Reads the YAML documents of a file. Several documents count like several files in a row.</summary>
    public static List<ComposeNode> Load(string file, string folder, ComposeVariables variables)
    {
        if (!File.Exists(file) || FileStatus.Of(RawPath.From(Paths.Real(file))) is not { IsFile: true })
        {
            throw new ConfigException(new Location(file), "there is no such Compose file.");
        }

        var text = ConfigText.Read(file, file);
        var yaml = new YamlStream();
        var parser = new Parser(new StringReader(text));
        try
        {
            CheckNestingAndAnchors(parser);
            parser = new Parser(new StringReader(text));
            yaml.Load(parser);
            return [.. yaml.Documents.Select(document => new ComposeNode(document.RootNode, file, folder, variables))];
        }
        catch (Exception error) when (error is YamlException or InvalidOperationException or ArgumentException)
        {
            var line = error is YamlException { End.Line: > 1 and var own } ? own : parser.Current?.End.Line ?? 1;

            // For a tab, the library names the last line that was right.
            var tabbed = Array.FindIndex(text.Split('\n'), one => one.TrimStart(' ').StartsWith('\t')) + 1;
            line = error.Message.Contains(" tab ", StringComparison.Ordinal) && tabbed > line ? tabbed : line;
            throw new ConfigException(
                new Location(file, (int)line), $"this is not valid YAML: {error.Message.TrimEnd('.')}.");
        }
    }

    /// <summary>The node under a key, or null if the key is absent or has no value.</summary>
    public ComposeNode? Value(string key) => this[key] is { IsNull: false } value ? value : null;

    /// <summary>
    /// For a setting with a short and a long form: this node if it is the short form, or else the given key of the long
    /// form.
    /// </summary>
    public ComposeNode? ShortOr(string key) => IsSection ? Value(key) : IsNull ? null : this;

    public string Resolve(string path) => Paths.Absolute(path.Length == 0 ? "." : path, folder);

    public ConfigException Error(string problem) => new(Location, problem);

    /// <summary>
    /// Checks what the library does not: it builds its tree by unlimited recursion, and names no line for a missing
    /// anchor.
    /// </summary>
    private static void CheckNestingAndAnchors(Parser parser)
    {
        var anchors = new HashSet<AnchorName>();
        for (var depth = 0; parser.MoveNext();)
        {
            var current = parser.Current!;
            if (current is NodeEvent named)
            {
                anchors.Add(named.Anchor);
            }

            depth += current.NestingIncrease;
            if (depth > DeepestNesting)
            {
                throw new YamlException(
                    current.Start, current.End, $"it is nested deeper than {DeepestNesting} levels");
            }

            if (current is AnchorAlias alias && !anchors.Contains(alias.Value))
            {
                throw new YamlException(current.Start, current.End, $"no anchor &{alias.Value} stands above");
            }
        }
    }

    private ComposeNode Wrap(YamlNode other) => new(other, file, folder, variables);

    /// <summary>Lists a section's own keys, and then the keys that the section merges.</summary>
    private List<(string Key, ComposeNode Value)> Flatten(YamlNode section, HashSet<YamlNode> seen, int depth)
    {
        if (section is not YamlMappingNode mapping || depth > DeepestNesting)
        {
            throw Wrap(section).Error("keys with values were expected here.");
        }

        var entries = seen.Add(section)
            ? mapping.Children.Select(entry => (Key: $"{entry.Key as YamlScalarNode}", entry.Value)).ToList()
            : [];
        var merged = entries.Where(entry => entry.Key == "<<")
            .SelectMany(entry => (entry.Value as YamlSequenceNode)?.Children ?? [entry.Value]);
        return
        [
            .. entries.Where(entry => entry.Key != "<<").Select(entry => (entry.Key, Wrap(entry.Value))),
            .. merged.SelectMany(other => Flatten(other, seen, depth + 1)),
        ];
    }
}
