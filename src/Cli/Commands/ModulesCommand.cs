using System.CommandLine;
using VBackup.Cli.Invoking;
using VBackup.Cli.Output;
using VBackup.Core;
using VBackup.Core.Configuration.Catalog;

namespace VBackup.Cli.Commands;

internal static class ModulesCommand
{
    public static Command Create() => new Verb(
        "modules", "Show every type of module, and whether its tools are installed", [], Execute)
    {
        Examples = ["modules"],
    };

    private static Task<int> Execute(Invocation invocation)
    {
        var (entries, problems) = invocation.LoadAllModules();
        invocation.Print(
            new { Modules = entries.Select(ToJson), Problems = problems },
            () => invocation.Screen.WriteTable(
                ["TYPE", "KIND", "ORIGIN", "TOOLS"], entries.Select(ToRow), whenEmpty: null));
        return Task.FromResult(problems.Count == 0 ? ExitCode.Success : ExitCode.Failure);
    }

    private static object ToJson(CatalogEntry entry) => new
    {
        entry.Type,
        entry.Registration?.Alias,
        entry.Kind,
        Origin = entry.Plugin is null ? "built_in" : "plugin",
        entry.Plugin,
        Tools = (entry.Registration?.Tools ?? [])
            .Select(tool => new { tool.Program, tool.Package, Installed = tool.IsInstalled }),
        entry.Problem,
    };

    private static Cell[] ToRow(CatalogEntry entry) =>
    [
        entry.Registration?.Alias is { } alias ? $"{entry.Type} (or {alias})" : entry.Type,
        Words.Of(entry.Kind),
        entry.Plugin is null ? "built in" : $"plugin {Path.GetFileName(entry.Plugin)}",
        entry.Registration?.Tools switch
        {
            null => new Cell("cannot be used", Colour.Red),
            [] => "none needed",
            var tools when tools.All(tool => tool.IsInstalled) =>
                $"installed: {Words.List(tools.Select(tool => tool.Program))}",
            var tools => new Cell(
                "missing: " + Words.List(
                    tools.Where(tool => !tool.IsInstalled)
                        .Select(tool => $"{tool.Program} (package {tool.Package ?? "unknown"})")),
                Colour.Yellow),
        },
    ];
}
