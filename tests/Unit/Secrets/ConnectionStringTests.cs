using VBackup.Core.Platform.Secrets;
using VBackup.Core.Secrets;
using VBackup.Modules.Docker.Connecting;

namespace VBackup.Tests.Unit.Secrets;

public sealed class ConnectionStringTests : Installed
{
    public static TheoryData<string> Passwords =>
        ["one/two", "one#two", "one%zztwo", "one\"two", "one'two", "one two", "one?two", "one@two", "one:two", "one\\two", "öne[two]"];

    [Theory]
    [MemberData(nameof(Passwords))]
    public void An_escaped_url_gives_a_parser_the_whole_password_and_the_right_host(string password)
    {
        var url = new Uri(ConnectionString.EscapeLogin($"http://pi:{password}@nas:8000/db"));

        Assert.Equal(($"pi:{password}", "nas:8000", "/db"), (Uri.UnescapeDataString(url.UserInfo), url.Authority, url.PathAndQuery));
    }

    [Theory]
    [InlineData("rest:http://pi:one%2Ftwo@nas/db")]
    [InlineData("rest:http://nas/me@example.org/db")]
    [InlineData("http://[::1]:8000/me@example.org")]
    [InlineData("sftp:pi@nas:/srv/db")]
    public void A_correct_url_stays_as_it_is(string url)
    {
        Assert.Equal(url, ConnectionString.EscapeLogin(url));
        Assert.False(ConnectionString.IsAmbiguous(url));
    }

    [Theory]
    [InlineData("rest:http://pi:123/two@nas/db")]
    [InlineData("rest:http://pi:one@two/three@nas/db")]
    [InlineData("rest:http://pi:/two@nas/db", false)]
    public void A_url_with_two_readings_is_recognised(string url, bool isAmbiguous = true) =>
        Assert.Equal(isAmbiguous, ConnectionString.IsAmbiguous(url));

    [Theory]
    [MemberData(nameof(Passwords))]
    public void The_password_of_a_setting_is_masked_however_a_tool_spells_it(string password)
    {
        var mask = new SecretMask();

        mask.AddPasswordsIn($"rest:http://pi:{password}@nas/db");

        Assert.Equal("a *** b ***", mask.Apply($"a {password} b {Uri.EscapeDataString(password)}"));
        Assert.Equal("tcp://pi:***@nas:2375", EngineAddress.Of($"tcp://pi:{password}@nas:2375").Text);
    }

    [Theory]
    [InlineData("pg_dump postgres://app:x/y@db/app > dump", "pg_dump postgres://app:***@db/app > dump")]
    [InlineData("rclone::sftp,host=nas,pass=one-two:db", "rclone::sftp,host=nas,pass=***:db")]
    [InlineData("psql \"host=db password='one two'\"", "psql \"host=db password='***'\"")]
    [InlineData("PGPASSWORD=$SECRET pg_dump -h db", "PGPASSWORD=$SECRET pg_dump -h db")]
    [InlineData("curl http://nas:80/on && mail me@example.org", "curl http://nas:80/on && mail me@example.org")]
    public void Passwords_in_commands_and_connection_strings_are_masked_and_nothing_else_is(string setting, string shown)
    {
        var mask = new SecretMask();

        mask.AddPasswordsIn(setting);

        Assert.Equal(shown, mask.Apply(setting));
    }

    [Theory]
    [InlineData("mqtt://pi:one/two@broker")]
    [InlineData("pi:one two@broker")]
    public void A_host_name_with_a_password_is_refused_without_being_quoted(string host)
    {
        Directory.CreateDirectory(At("volumes"));
        Write("reporting.json", $$"""{ "type": "mqtt", "auth": { "host": "{{host}}" } }""");
        var errors = new List<string>();

        NewLoader().LoadReporters(errors);

        Assert.Contains("without a user or a password", Assert.Single(errors));
        Assert.DoesNotContain("two", errors[0]);
    }
}
