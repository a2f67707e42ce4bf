using System.Text.RegularExpressions;
using Mono.Cecil;
using Mono.Cecil.Cil;

namespace VBackup.Tests.Unit.Architecture;

/// <summary>The compiled types of <c>src/</c> and <c>plugins/</c>, each with the folder of its source file.</summary>
internal static partial class CompiledCode
{
    private static readonly Dictionary<string, string> FolderByTypeName = FindFolders();

    /// <summary>The outermost types. What their nested and compiler-made types use counts as their own.</summary>
    public static IReadOnlyList<(TypeDefinition Type, string Folder)> Types { get; } =
    [
        .. from file in Directory.GetFiles(AppContext.BaseDirectory, "*.dll", SearchOption.AllDirectories)
           where Path.GetFileName(file).StartsWith("vbackup", StringComparison.OrdinalIgnoreCase)
           from type in ModuleDefinition.ReadModule(file).Types
           where FolderByTypeName.ContainsKey(NameOf(type))
           select (type, FolderByTypeName[NameOf(type)]),
    ];

    /// <summary>For each pair of folders of which the first uses the second, an example of such a use.</summary>
    public static IReadOnlyDictionary<(string From, string To), string> Uses { get; } =
    (
        from user in Types
        from used in TypesUsedBy(user.Type).Select(NameOf).Distinct()
        let folder = FolderByTypeName.GetValueOrDefault(used)
        where folder is not null && folder != user.Folder
        group $"{user.Type.Name} uses {used}" by (user.Folder, folder) into examples
        select examples
    ).ToDictionary(examples => examples.Key, examples => examples.First());

    public static IEnumerable<Instruction> InstructionsOf(TypeDefinition type) =>
        WithNested(type).SelectMany(inner => inner.Methods).Where(method => method.HasBody).SelectMany(method => method.Body.Instructions);

    /// <summary>Null for a type that is not vbackup's own.</summary>
    public static string FolderOf(TypeReference type) => FolderByTypeName.GetValueOrDefault(NameOf(type));

    private static Dictionary<string, string> FindFolders()
    {
        var folders = new Dictionary<string, string> { [".Program"] = "src/Cli" };
        var files = ((string[])["src", "plugins"])
            .SelectMany(top => Directory.GetFiles(Path.Join(Repository.Root, top), "*", SearchOption.AllDirectories))
            .Where(file => !file.Contains("/obj/") && !file.Contains("/bin/"));
        foreach (var file in files)
        {
            var folder = Path.GetRelativePath(Repository.Root, Path.GetDirectoryName(file));
            if (Path.GetExtension(file) == ".razor")
            {
                folders[$"VBackup.{folder["src/".Length..].Replace('/', '.')}.{Path.GetFileNameWithoutExtension(file)}"] = folder;
            }
            else if (Path.GetExtension(file) == ".cs")
            {
                var text = File.ReadAllText(file);
                foreach (Match declaration in Declaration().Matches(text))
                {
                    folders[$"{Namespace().Match(text).Groups[1]}.{declaration.Groups["name"]}"] = folder;
                }
            }
        }

        return folders;
    }

    private static string NameOf(TypeReference type) =>
        type.DeclaringType is { } outer ? NameOf(outer) : $"{type.Namespace}.{type.Name.Split('`')[0]}";

    private static IEnumerable<TypeDefinition> WithNested(TypeDefinition type) => type.NestedTypes.SelectMany(WithNested).Prepend(type);

    private static IEnumerable<TypeReference> TypesUsedBy(TypeDefinition outer)
    {
        var declared = WithNested(outer).SelectMany(type => (IEnumerable<object>)
        [
            type.BaseType,
            .. type.Interfaces.Select(implemented => implemented.InterfaceType),
            .. type.Fields,
            .. type.Methods,
            .. type.Properties.SelectMany(property => property.CustomAttributes).Select(attribute => attribute.AttributeType),
        ]);
        return declared.Concat(InstructionsOf(outer).Select(instruction => instruction.Operand)).SelectMany(TypesIn);
    }

    private static IEnumerable<TypeReference> TypesIn(object reference) => reference switch
    {
        GenericInstanceType type => type.GenericArguments.Append(type.ElementType).SelectMany(TypesIn),
        TypeSpecification type => TypesIn(type.ElementType),
        GenericParameter => [],
        TypeReference type => [type],
        FieldReference field => [.. TypesIn(field.DeclaringType), .. TypesIn(field.FieldType)],
        GenericInstanceMethod method => [.. method.GenericArguments.SelectMany(TypesIn), .. TypesIn(method.ElementMethod)],
        MethodReference method =>
            method.Parameters.Select(parameter => parameter.ParameterType).Append(method.ReturnType).Append(method.DeclaringType)
                .SelectMany(TypesIn),
        _ => [],
    };

    [GeneratedRegex(@"^namespace ([\w.]+);", RegexOptions.Multiline)]
    private static partial Regex Namespace();

    [GeneratedRegex(
        @"^(?:public|internal) (?:[a-z ]*(?:class|interface|enum|struct|record) (?<name>[A-Z]\w*)|delegate .*? (?<name>\w+)(?:<\w+>)?\()",
        RegexOptions.Multiline)]
    private static partial Regex Declaration();
}
