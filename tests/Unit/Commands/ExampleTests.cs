namespace VBackup.Tests.Unit.Commands;

public sealed class ExampleTests : InProcessSandbox
{
    public static TheoryData<string> Examples =>
        [.. Directory.GetDirectories(Path.Join(Repository.Root, "config-examples")).Select(Path.GetFileName)];

    [Theory]
    [MemberData(nameof(Examples))]
    public void Every_example_loads_and_lacks_only_its_secrets(string example)
    {
        var result = Run($"validate --json -c '{Repository.Root}/config-examples/{example}/config.json'").Succeeds().Json;

        Assert.NotEqual(0, (int)result["jobs"]);

        // Git does not keep a file private.
        Assert.All(result["warnings"].AsArray(), warning => Assert.Matches("the secret file|other users can", (string)warning));
    }
}
