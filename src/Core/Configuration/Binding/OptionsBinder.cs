using System.Collections;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.Secrets;
using VBackup.Core.Secrets;

namespace VBackup.Core.Configuration.Binding;

/// <summary>Fills options records from parsed config.</summary>
/// <param name="findLogin">Looks up an entry of the shared logins by the value that names it.</param>
internal sealed class OptionsBinder(
    string baseDirectory, UnknownKeys unknownKeys, SecretMask mask, Func<ConfigValue, ConfigNode> findLogin)
{
    /// <summary>
    /// The values of all keys bound so far that end in <c>key_file</c>. The modules read these files themselves.
    /// </summary>
    public HashSet<string> KeyFiles { get; } = [];

    /// <summary>What <c>%h</c> stands for.</summary>
    public string HostName { get; set; } = Environment.MachineName;

    /// <summary>How many of the remote paths bound so far contain <c>%h</c>.</summary>
    public int HostPathCount { get; private set; }

    /// <param name="path">The section's name in messages, such as <c>backup.config</c>; empty for a whole file.</param>
    public T Bind<T>(ConfigNode node, string path) => (T)Bind(typeof(T), node, path, secrets: []);

    /// <param name="secrets">Collects the section's secrets, which are resolved only when they are needed.</param>
    public object Bind(Type record, ConfigNode node, string path, List<Secret> secrets, bool shared = false)
    {
        var keys = OptionKey.Of(record);
        var section = node is ConfigValue && Array.Find(keys, key => key.IsShorthand) is { } only
            ? new ConfigSection(node.Location, [new ConfigEntry(only.Name, node.Location, node)])
            : AsSection(node, path);
        unknownKeys.Review(section, record, path, shared);
        SafetyKeys.RequireValues(section, keys, path);

        var options = Activator.CreateInstance(record)!;
        foreach (var key in keys)
        {
            if (BindKey(key, section, path, secrets) is { } value and not "")
            {
                key.Property.SetValue(options, value);
                if (value is string file && key.Name.EndsWith("key_file", StringComparison.Ordinal))
                {
                    KeyFiles.Add(file);
                }
            }
            else if (key.IsRequired)
            {
                throw new ConfigException(
                    section.Location, $"\"{key.Name}\" is missing{UnknownKeys.In(path)}. {key.HowToAdd()}");
            }
        }

        if ((options as IValidatedOptions)?.Validate().FirstOrDefault() is { } problem)
        {
            throw new ConfigException((section[problem.Key] ?? section).Location, problem.Message);
        }

        return options;
    }

    public static ConfigSection AsSection(ConfigNode node, string path) => node as ConfigSection
        ?? throw new ConfigException(
            node.Location,
            $"{(path.Length == 0 ? "the file" : path)} must be an object. Write its keys between {{ and }}.");

    /// <summary>A single value stands for a list of one.</summary>
    public static IReadOnlyList<ConfigNode> AsList(ConfigNode? node) => node switch
    {
        null => [],
        ConfigList list => list.Items,
        _ => [node],
    };

    private object? BindKey(OptionKey key, ConfigSection section, string path, List<Secret> secrets)
    {
        var type = key.Property.PropertyType;
        if (key.ReferenceName is { } referenceName && section[referenceName] is ConfigValue reference
            && !string.IsNullOrWhiteSpace(reference.Text))
        {
            return Bind(type, findLogin(reference), $"the login \"{reference.Text.Trim()}\"", secrets, shared: true);
        }

        var aliased = key.Alias is null ? null : section[key.Alias];
        if (aliased is not null && section[key.Name] is not null)
        {
            throw new ConfigException(
                aliased.Location, $"\"{key.Alias}\" is another name for \"{key.Name}\". Remove one of them.");
        }

        return (section[key.Name] ?? aliased) is { } node
            ? BindValue(node, type, key, path.Length == 0 ? key.Name : $"{path}.{key.Name}", secrets)
            : null;
    }

    private object BindValue(ConfigNode node, Type type, OptionKey key, string name, List<Secret> secrets)
    {
        if (type == typeof(ConfigNode))
        {
            return node;
        }

        if (type == typeof(Secret))
        {
            var secret = BindSecret(node, name);
            secrets.Add(secret);
            return secret;
        }

        if (OptionKey.MapValueType(type) is { } valueType)
        {
            var map = (IDictionary)Activator.CreateInstance(
                typeof(Dictionary<,>).MakeGenericType(type.GenericTypeArguments))!;
            foreach (var entry in AsSection(node, name).Entries)
            {
                map[entry.Key] = BindValue(entry.Value, valueType, key, $"{name}.{entry.Key}", secrets);
            }

            return map;
        }

        if (OptionKey.ItemType(type) is { } itemType)
        {
            var values = AsList(node)
                .Select(item => BindValue(item, itemType, key, name, secrets))
                .Where(value => value is not "")
                .ToArray();
            var list = Array.CreateInstance(itemType, values.Length);
            values.CopyTo(list, 0);
            return list;
        }

        if (node is ConfigValue setting)
        {
            mask.AddPasswordsIn(setting.Text);
            if (key.Property.IsDefined(typeof(RemotePathAttribute), true))
            {
                node = setting with { Text = ExpandHostName(setting.Text) };
            }
        }

        return OptionKey.IsRecord(type)
            ? Bind(type, node, name, secrets)
            : Scalars.Read(node, Nullable.GetUnderlyingType(type) ?? type, key, name, baseDirectory);
    }

    /// <summary>
    /// Replaces <c>%h</c> in a remote path. In the password of a URL, those two characters stay as they are.
    /// </summary>
    private string ExpandHostName(string text)
    {
        var endOfLogin = ConnectionString.HasPassword(text) ? text.LastIndexOf('@') : 0;
        var path = text[endOfLogin..];
        if (HostPlaceholder.IsIn(path))
        {
            HostPathCount++;
        }

        return text[..endOfLogin] + HostPlaceholder.Expand(path, HostName);
    }

    private Secret BindSecret(ConfigNode node, string name)
    {
        if (node is ConfigValue literal)
        {
            mask.Add(literal.Text);
            return new Secret(SecretKind.Literal, literal.Text, node.Location);
        }

        var only = node is ConfigSection { Entries: [var entry] } ? entry : null;
        return (only?.Key.ToLowerInvariant(), (only?.Value as ConfigValue)?.Text.Trim()) switch
        {
            ("env", { Length: > 0 } variable) => new Secret(SecretKind.Env, variable, node.Location),
            ("file", { Length: > 0 } file) =>
                new Secret(SecretKind.File, Paths.Absolute(file, baseDirectory), node.Location),
            ("command", { Length: > 0 } command) => new Secret(SecretKind.Command, command, node.Location),
            _ => throw new ConfigException(
                node.Location,
                $$"""{{name}} must be text, or one of {"env": "NAME"}, {"file": "path"} and {"command": "..."}."""),
        };
    }
}
