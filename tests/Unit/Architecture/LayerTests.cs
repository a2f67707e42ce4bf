using Mono.Cecil;
using Mono.Cecil.Cil;
using VBackup.Core.Model.Jobs;

namespace VBackup.Tests.Unit.Architecture;

/// <summary>Holds the rules of <c>docs/architecture.md</c>. They are checked on the compiled code.</summary>
public sealed class LayerTests
{
    // Each layer may use only itself and those before it.
    private static readonly string[] Layers =
    [
        "src/Core/Platform", "src/Core/Contracts", "src/Core/Model", "src/Core/State", "src/Core/Configuration", "src/Core/Planning",
        "src/Core/Engine", "src/Core/Reporting", "src/Core/Onboarding", "src/Modules", "src/Service", "src/Web", "src/Cli", "plugins",
    ];

    [Fact]
    public void Every_folder_belongs_to_a_layer_and_every_layer_has_code() =>
        Assert.Equal(Enumerable.Range(0, Layers.Length), CompiledCode.Types.Select(type => LayerOf(type.Folder)).Distinct().Order());

    [Fact]
    public void No_layer_uses_a_later_one()
    {
        Assert.Contains(("src/Core/Engine/Running", "src/Core/Planning/Due"), CompiledCode.Uses.Keys);
        AssertNone(CompiledCode.Uses.Where(use => LayerOf(use.Key.From) < LayerOf(use.Key.To)).Select(use => use.Value));
    }

    [Fact]
    public void No_folder_lies_on_a_cycle()
    {
        var usedBy = CompiledCode.Uses.Keys.ToLookup(use => use.From, use => use.To);

        AssertNone(CompiledCode.Uses.Where(use => Reaches(use.Key.To, use.Key.From, seen: [])).Select(use => $"{use.Key}: {use.Value}"));

        bool Reaches(string folder, string goal, HashSet<string> seen) =>
            folder == goal || (seen.Add(folder) && usedBy[folder].Any(next => Reaches(next, goal, seen)));
    }

    [Fact]
    public void Only_the_commands_use_the_volume_operations() => AssertNone(
        from use in CompiledCode.Uses
        where IsIn(use.Key.To, "src/Modules/VolumeOperations")
        where !IsIn(use.Key.From, "src/Modules/VolumeOperations") && !IsIn(use.Key.From, "src/Cli")
        select use.Value);

    [Fact]
    public void Only_the_wiring_and_the_deadline_read_the_real_clock()
    {
        var readers =
            from type in CompiledCode.Types
            where CompiledCode.InstructionsOf(type.Type).Any(instruction => ReadsClock(instruction.Operand as MethodReference))
            select type.Type.Name;

        Assert.Equal(["Deadline", "ProgramSetup"], readers.Distinct().Order());
    }

    [Fact]
    public void From_the_model_up_Core_asks_for_a_modules_abilities_and_never_for_its_type() => AssertNone(
        from user in CompiledCode.Types
        where IsIn(user.Folder, "src/Core") && LayerOf(user.Folder) > LayerOf("src/Core/Contracts")
        from instruction in CompiledCode.InstructionsOf(user.Type)
        where instruction.OpCode == OpCodes.Isinst && IsModuleContract((TypeReference)instruction.Operand)
        select $"{user.Type.Name} tests for {instruction.Operand}");

    [Fact]
    public void The_core_uses_only_three_libraries() => Assert.Equal(
        ["CliWrap", "Cronos", "Serilog"],
        typeof(Job).Assembly.GetReferencedAssemblies()
            .Select(assembly => assembly.Name)
            .Where(name => !name.StartsWith("System", StringComparison.Ordinal) && name != "Microsoft.Win32.Primitives")
            .Order());

    private static void AssertNone(IEnumerable<string> violations)
    {
        var lines = violations.Distinct().Order().ToList();
        Assert.True(lines.Count == 0, string.Join('\n', lines));
    }

    private static int LayerOf(string folder) => Array.FindIndex(Layers, layer => IsIn(folder, layer));

    private static bool IsIn(string folder, string outer) => folder == outer || folder.StartsWith($"{outer}/", StringComparison.Ordinal);

    private static bool IsModuleContract(TypeReference type) =>
        CompiledCode.FolderOf(type) is { } folder && IsIn(folder, "src/Core/Contracts")
        && CompiledCode.Types.Any(own => own.Type.FullName == type.FullName && own.Type.IsAbstract);

    private static bool ReadsClock(MethodReference method) => (method?.DeclaringType.FullName, method?.Name) is
        ("System.DateTime" or "System.DateTimeOffset", "get_Now" or "get_UtcNow" or "get_Today")
        or ("System.TimeProvider", "get_System")
        or ("System.Environment", "get_TickCount" or "get_TickCount64")
        or ("System.Diagnostics.Stopwatch", _);
}
