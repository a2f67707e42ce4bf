using VBackup.Core.Onboarding.Writing;

namespace VBackup.Tests.Unit.Onboarding;

public sealed class ConfigEditorTests
{
    [Theory]
    [InlineData("{}", "{\n  'a': {\n    'b': 1\n  }\n}")]
    [InlineData("{ 'x': 'ü}' } // end", "{ 'x': 'ü}',\n  'a': {\n    'b': 1\n  }\n} // end")]
    [InlineData("{\n  'x': 1 // one, two\n}\n", "{\n  'x': 1, // one, two\n  'a': {\n    'b': 1\n  }\n}\n")]
    [InlineData("{\r\n  'A': { 'c': [2], /* } */ },\r\n}", "{\r\n  'A': { 'c': [2], /* } */\r\n    'b': 1\r\n  },\r\n}")]
    [InlineData("{ 'x': { 'a': 2 }, 'a': null }", "{ 'x': { 'a': 2 }, 'a': {\n  'b': 1\n} }")]
    public void A_key_is_added_and_all_else_stays(string before, string after) =>
        Assert.Equal(Json(after), ConfigEditor.Set(Json(before), ["a", "b"], "1"));

    [Theory]
    [InlineData("{}", "{\n  'a': [\n    1\n  ]\n}")]
    [InlineData("{ 'a': [] }", "{ 'a': [\n  1\n] }")]
    [InlineData("{ 'a': [{}] }", "{ 'a': [{},\n  1\n] }")]
    [InlineData("{ 'a': { 'x': 2 } }", "{ 'a': [{ 'x': 2 },\n  1\n] }")]
    public void An_item_is_added_to_whatever_stands_for_a_list(string before, string after) =>
        Assert.Equal(Json(after), ConfigEditor.AddItem(Json(before), ["a"], "1"));

    private static string Json(string text) => text.Replace('\'', '"');
}
