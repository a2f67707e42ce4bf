using System.Text.Json.Nodes;

namespace VBackup.Tests.Unit.Commands;

public sealed class ModuleDocsTests : InProcessSandbox
{
    [Fact]
    public void Each_module_has_a_page_that_names_every_key()
    {
        // From the program's schemas, so that the plugins count too.
        var modules = Rules(Run("schema job").Succeeds().Json).Concat(Rules(Run("schema reporting").Succeeds().Json))
            .ToLookup(rule => (string)rule["if"]["properties"]["type"]["enum"][0], rule => rule["then"]);
        var index = File.ReadAllText(Path.Join(Repository.Root, "docs/modules.md"));
        var listed = Run("modules --json").Json["modules"].AsArray();
        var databases = listed.Where(module => (string)module["kind"] == "database").Select(module => (string)module["type"]).ToList();

        Assert.Equal(
            listed.Where(module => (string)module["kind"] != "snapshot").Select(module => (string)module["type"]).Distinct().Order(),
            modules.Select(module => module.Key).Order());
        Assert.All(modules, module =>
        {
            var path = databases.Contains(module.Key) ? "databases.md" : $"modules/{module.Key}.md";
            var page = File.ReadAllText(Path.Join(Repository.Root, "docs", path));
            var keys = module.SelectMany(Keys).Except(["comment", "$schema", "type", "config", "env", "file", "command"]).ToList();
            Assert.Equal(page.Contains("It has no keys.", StringComparison.Ordinal), keys.Count == 0);
            Assert.Empty(keys.Where(key => !page.Contains($"`{key}`", StringComparison.Ordinal)).ToList());
            Assert.Contains($"({path})", index);
        });
    }

    private static IEnumerable<JsonObject> Objects(JsonNode node) => node switch
    {
        JsonObject section => section.SelectMany(entry => Objects(entry.Value)).Prepend(section),
        JsonArray list => list.SelectMany(Objects),
        _ => [],
    };

    private static IEnumerable<JsonObject> Rules(JsonNode schema) => Objects(schema).Where(section => section.ContainsKey("then"));

    private static IEnumerable<string> Keys(JsonNode schema) =>
        Objects(schema).SelectMany(section => section["properties"]?.AsObject().Select(key => key.Key) ?? []);
}
