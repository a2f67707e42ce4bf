using System.Text.Json.Nodes;
using VBackup.Core.Contracts.Containers;
using VBackup.Modules.VolumeOperations.Migrating;

namespace VBackup.Tests.Unit.Migrating;

/// <summary>For what only engines newer than the lab's would answer.</summary>
public sealed class ContainerSpecTests
{
    [Theory]
    [InlineData("02:42:ac:12:00:02", null)]
    [InlineData("02:42:c0:a8:01:05", "02:42:c0:a8:01:05")]
    [InlineData("", null)]
    public void A_mac_address_is_kept_unless_it_was_made_from_the_ip_address(string found, string kept)
    {
        var endpoint = $$"""{"NetworkID": "0123456789abcdef", "MacAddress": "{{found}}", "IPAddress": "172.18.0.2", "DNSNames": ["x"]}""";

        var request = Blueprint("""{"NetworkMode": "0123456789abcdef"}""", $$"""{"lan": {{endpoint}} }""").ToRequest("image");

        var sent = request["NetworkingConfig"]["EndpointsConfig"]["lan"];
        Assert.Equal(("lan", kept), ((string)request["HostConfig"]["NetworkMode"], (string)sent["MacAddress"]));
        Assert.Null(sent["IPAddress"] ?? sent["DNSNames"] ?? sent["NetworkID"]);
    }

    [Fact]
    public void A_network_that_it_was_disconnected_from_is_not_joined_again() => Assert.Equal(
        "lan", (string)Blueprint("""{"NetworkMode": "default"}""", """{"lan": {}}""").ToRequest("image")["HostConfig"]["NetworkMode"]);

    [Fact]
    public void A_setting_that_no_version_has_had_yet_is_passed_on_and_missed_if_it_is_lost()
    {
        var original = Blueprint("""{"Novelty": {"Level": 3}}""");

        Assert.Equal(3, (int)original.ToRequest("image")["HostConfig"]["Novelty"]["Level"]);
        Assert.Equal(["Novelty"], SettingsComparison.Lacking(original, Blueprint("{}")));
    }

    [Theory]
    [InlineData("""{"NetworkMode": "default"}""", """{"NetworkMode": "bridge"}""", "")]
    [InlineData("""{"CapAdd": ["net_admin"]}""", """{"CapAdd": ["CAP_NET_ADMIN"]}""", "")]
    [InlineData("""{"RestartPolicy": {"Name": ""}}""", """{"RestartPolicy": {"Name": "no"}, "Annotations": {"a": "b"}}""", "")]
    [InlineData("""{"Privileged": false}""", """{"Privileged": true}""", "Privileged")]
    [InlineData("""{"Binds": ["a:/a"]}""", """{"Binds": ["a:/a", "/etc:/etc"]}""", "Binds")]
    public void Another_versions_spelling_is_no_difference_but_a_further_setting_is(string original, string twin, string named) =>
        Assert.Equal(named, string.Concat(SettingsComparison.Essentials(Blueprint(original), Blueprint(twin), hasOtherImage: false)));

    private static ContainerSpec Blueprint(string hostConfig, string networks = "{}") => new(
        new Container(new string('f', 64), "app", ContainerState.Running, "", TimeSpan.Zero, false, false, []) { Image = "", ImageId = "" },
        JsonNode.Parse($$"""{"Config": {}, "HostConfig": {{hostConfig}}, "NetworkSettings": {"Networks": {{networks}} } }""").AsObject(),
        [],
        new EngineInfo("host", "", "x86_64", ShiftsOwners: false, ""));
}
